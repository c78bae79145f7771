global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: coterie
    authorization:
      credentials_file: /run/secrets/coterie_token
    static_configs:
      - targets: ["daemon:8080"]
