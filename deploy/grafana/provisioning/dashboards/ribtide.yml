apiVersion: 1
providers:
  - name: ribtide
    folder: ribtide
    type: file
    options:
      path: /etc/grafana/dashboards
