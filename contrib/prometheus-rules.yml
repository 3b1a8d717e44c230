# The station's scrape job has to be named hpmm-station.
groups:
  # Leave this group out if the station notifies Alertmanager itself.
  - name: hpmm-incidents
    rules:
      # Two stations make one alert.
      - alert: HpmmIncidentOpen
        expr: max without (instance) (hpmm_incident_open) > 0
        annotations:
          summary: >-
            Multicast {{ $labels.kind }} at the {{ $labels.place }}
            {{ with $labels.upstream }}from {{ . }} {{ end }}to {{ $labels.downstream }}.

  - name: hpmm-health
    rules:
      - alert: HpmmStationDown
        expr: up{job="hpmm-station"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The hpmm station {{ $labels.instance }} does not answer, so it announces no incident.

      - alert: HpmmAgentsDown
        expr: min without (instance, state) (hpmm_agents{state="down"}) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: '{{ $value }} hpmm agents are not heard. Faults near them are placed less exactly, or missed.'

      - alert: HpmmWarning
        expr: max without (instance) (hpmm_warnings) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: hpmm warns of {{ $labels.code }}. See hpmm warnings.

      - alert: HpmmNotificationsStuck
        expr: hpmm_notifications_pending > 0 and increase(hpmm_notifications_sent_total[5m]) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.receiver }} has not taken {{ $value }} notifications. See the log of {{ $labels.instance }}.'

      - alert: HpmmAgentCannotReport
        expr: hpmm_agent_station_up == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The agent {{ $labels.instance }} cannot reach the station {{ $labels.station }}, and is journalling.
