# For docker-compose.yml. docs/metrics.md explains the metrics and the rules.
global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: ribtide
    authorization:
      credentials_file: /run/secrets/http_token
    static_configs:
      - targets: ["ribtide:8179"]
        labels:
          # Where an operator's browser reaches this collector, for the links in alerts.
          dashboard: http://localhost:8179
