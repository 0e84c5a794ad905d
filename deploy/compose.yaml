# Refract, MinIO, Prometheus and Grafana on one machine; see docs/operations.md.
name: refract

services:
  refract:
    build: ..
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 50s
    environment:
      REFRACT_ORIGIN: s3+http://minio:9000
      REFRACT_UPGRADE_FORMATS: avif
      REFRACT_JWT_SECRET: ${REFRACT_JWT_SECRET:?give 32 or more random characters}
      REFRACT_ADMIN_TOKEN: ${REFRACT_ADMIN_TOKEN:?give a random text}
      AWS_ACCESS_KEY_ID: refract
      AWS_SECRET_ACCESS_KEY: ${MINIO_PASSWORD:?give 8 or more random characters}
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:9090:9090"]
    volumes: ["cache:/var/cache/refract"]
    tmpfs: [/tmp]
    depends_on: [minio]

  minio:
    # Built from source, at the version that the tests run against.
    build:
      dockerfile_inline: |
        FROM golang:1.26-trixie AS build
        RUN CGO_ENABLED=0 go install github.com/minio/minio@v0.0.0-20260212201848-7aac2a2c5b7c
        FROM debian:trixie-slim
        COPY --from=build /go/bin/minio /usr/bin/minio
        CMD ["minio", "server", "/data"]
    restart: unless-stopped
    environment:
      MINIO_ROOT_USER: refract
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:?give 8 or more random characters}
      MINIO_UPDATE: "off"
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["originals:/data"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro", "metrics:/prometheus"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?give a password for the user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/refract.json
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["./grafana/provisioning:/etc/grafana/provisioning:ro", "./grafana/dashboards:/etc/grafana/dashboards:ro"]
    depends_on: [prometheus]

volumes:
  cache:
  originals:
  metrics:
