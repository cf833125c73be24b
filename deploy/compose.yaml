# docker compose -f deploy/compose.yaml up -d
# RULES names another rules file. Variables that the rules use go in deploy/.env.
name: oracle-watchdog

services:
  watchdog:
    build: ..
    command: [run, /etc/oracle-watchdog/rules.yaml, /etc/oracle-watchdog/receivers.yaml]
    env_file: [{path: .env, required: false}]
    volumes:
      - ${RULES:-../rules/ifa-base.yaml}:/etc/oracle-watchdog/rules.yaml:ro
      - ./receivers.yaml:/etc/oracle-watchdog/receivers.yaml:ro
      - watchdog:/var/lib/oracle-watchdog
    ports: ["127.0.0.1:9713:9713"]
    read_only: true
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../dashboards/prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.28.1
    volumes:
      - ./alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    ports: ["127.0.0.1:9093:9093"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    volumes:
      - ../dashboards/provisioning:/etc/grafana/provisioning:ro
      - ../dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

volumes:
  watchdog: {}
  prometheus: {}
  alertmanager: {}
  grafana: {}
