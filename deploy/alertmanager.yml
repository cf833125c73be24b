route:
  receiver: oncall
  # A pager rings once for a group, so a critical alert must not join another's.
  group_by: [alertname, subject, severity]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h
  routes:
    # One venue's or relayer's fault can raise hundreds of warnings.
    - matchers: ['severity="warning"']
      group_by: [alertname, oracle, severity]
receivers:
  # Nobody hears from Alertmanager, not even that the watchdog is down, until you uncomment one:
  - name: oncall
    # pagerduty_configs:
    #   - routing_key: YOUR_KEY
    #     severity: '{{ or .CommonLabels.severity "critical" }}'
    #     description: '{{ .CommonLabels.alertname }}{{ range .Alerts.Firing }} {{ with .Labels.subject }}{{ . }}: {{ end }}{{ .Annotations.summary }}{{ end }}'
    # slack_configs:
    #   - api_url: YOUR_WEBHOOK
    #     send_resolved: true
    #     text: "{{ range .Alerts }}{{ .Status }} {{ .Labels.subject }} {{ .Annotations.summary | html }}\n{{ end }}"
