apiVersion: 1
providers:
  - name: Portent
    type: file
    options:
      path: /etc/grafana/dashboards
