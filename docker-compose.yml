# Run deploy/compose/make-secrets once, then `docker compose up -d`. See docs/containers.md.
# Every port is published on loopback only.

x-service: &service
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 30s

services:
  ribtide:
    <<: *service
    build: .
    # Started, not healthy: the outbox holds events for a sink that is down.
    depends_on: [postgres, kafka]
    ports:
      - 127.0.0.1:11019:11019
      - 127.0.0.1:8179:8179
    volumes:
      - ./deploy/compose/ribtide.conf:/etc/ribtide/ribtide.conf:ro
      - ribtide:/var/lib/ribtide
    secrets: [http_token, postgres_uri]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    healthcheck:
      <<: *health
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8179/healthz"]

  postgres:
    <<: *service
    image: postgres:15.13-bookworm
    # Full tables arrive in bursts; a larger log spreads the checkpoints.
    command: [postgres, -c, shared_buffers=256MB, -c, max_wal_size=4GB]
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres_admin_password
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - ./deploy/compose/roles.sql:/docker-entrypoint-initdb.d/roles.sql:ro
      - postgres:/var/lib/postgresql/data
    secrets: [postgres_admin_password, postgres_writer_password, postgres_reader_password]
    shm_size: 256m
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]

  kafka:
    <<: *service
    image: apache/kafka:4.0.0
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_NUM_PARTITIONS: "4"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    ports:
      - 127.0.0.1:9092:9092
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      <<: *health
      interval: 30s
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]

  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.4
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets: [http_token]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    ports:
      - 127.0.0.1:9093:9093
    volumes:
      - ./deploy/alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9093/-/ready"]

  grafana:
    <<: *service
    image: grafana/grafana:11.6.3
    depends_on: [postgres, prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_admin_password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/refreshes.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    secrets: [grafana_admin_password, postgres_reader_password]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  ribtide:
  postgres:
  kafka:
  prometheus:
  alertmanager:
  grafana:

secrets:
  http_token: {file: ./deploy/compose/secrets/http_token}
  postgres_uri: {file: ./deploy/compose/secrets/postgres_uri}
  postgres_admin_password: {file: ./deploy/compose/secrets/postgres_admin_password}
  postgres_writer_password: {file: ./deploy/compose/secrets/postgres_writer_password}
  postgres_reader_password: {file: ./deploy/compose/secrets/postgres_reader_password}
  grafana_admin_password: {file: ./deploy/compose/secrets/grafana_admin_password}
