apiVersion: 1
providers:
  - name: Branchwork
    type: file
    options:
      path: /etc/grafana/dashboards
