global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [/etc/prometheus/alerts.yml]

scrape_configs:
  - job_name: portent
    # Docker's DNS answers a service's name with the address of every replica.
    dns_sd_configs:
      - type: A
        port: 7400
        refresh_interval: 15s
        names: [model-registry, ingest, feature, streaming-rules, batch-scoring, online-scoring, alerting, gateway]
    # The label that holds the service's name on Kubernetes.
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: container
