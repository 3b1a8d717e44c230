# /etc/hpmm/station.yaml. `hpmm station --help` lists every option.
key-file: /etc/hpmm/hpmm.key
# The only folder that the unit lets it write to.
data: /var/lib/hpmm-station

# Beyond loopback, requests need the token in /var/lib/hpmm-station/http.token.
# http: 0.0.0.0:7680
# retention: 90d
# alertmanager: [http://127.0.0.1:9093]
# syslog: [udp://192.0.2.20]
