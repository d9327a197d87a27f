apiVersion: 1
datasources:
  - name: ribtide history
    uid: ribtide-postgres
    type: grafana-postgresql-datasource
    isDefault: true
    url: postgres:5432
    user: grafana
    jsonData:
      database: ribtide
      sslmode: disable
      postgresVersion: 1500
    secureJsonData:
      password: $__file{/run/secrets/postgres_reader_password}
  - name: Prometheus
    uid: ribtide-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
