apiVersion: 1
providers:
  - name: pagegate
    type: file
    options:
      path: /etc/grafana/dashboards
