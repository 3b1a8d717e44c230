# /etc/hpmm/agent.yaml. `hpmm agent --help` lists every option.
key-file: /etc/hpmm/hpmm.key
# The only folder that the unit lets it write to.
data: /var/lib/hpmm

# The agent does not start until this names your station, or both of them.
# station: [192.0.2.10]

# name: core-1
# interface: [eth1, eth2]
# join: [239.1.1.1, 192.0.2.1@232.1.1.1]
# agentx: /run/agentx/master
# metrics: 127.0.0.1:7681
