route:
  receiver: oncall
  group_by: [alertname, oracle]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h
receivers:
  # Nobody hears from Alertmanager, not even that the watchdog is down, until you add one:
  - name: oncall
    # pagerduty_configs: [{routing_key: YOUR_KEY}]
    # slack_configs: [{api_url: YOUR_WEBHOOK, send_resolved: true}]
