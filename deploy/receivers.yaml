# Merged with the rules by compose.yaml.
receivers:
  alertmanager: {type: alertmanager, urls: ["http://alertmanager:9093"]}
