global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: pagegate # the alerts on `up` look for this name
    static_configs:
      - targets: ["pagegate:9464"]
