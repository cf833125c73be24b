apiVersion: 1
providers:
  - name: oracle-watchdog
    folder: Oracle Watchdog
    type: file
    options:
      path: /etc/grafana/dashboards
