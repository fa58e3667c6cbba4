# A coordinator and any number of workers on one machine. docs/deployment.md lists the variables.

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator:
    <<: *confined
    image: ${BRANCHWORK_IMAGE:-branchwork}
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
      # They come from the environment, and otherwise keep the Dockerfile's defaults.
      args: [BUILDER_IMAGE, RUNTIME_IMAGE]
    command:
      - coordinator
      - --listen=0.0.0.0:7070
      - --dashboard=0.0.0.0:7071
      - --advertise=${BRANCHWORK_ADVERTISE:-127.0.0.1:7070}
      - --state-dir=/var/lib/branchwork
      - --memory-limit=${BRANCHWORK_MEMORY_LIMIT:-2GiB}
    environment:
      BRANCHWORK_TOKEN: ${BRANCHWORK_TOKEN:?set it to a secret, in the environment or in .env}
    ports:
      - ${BRANCHWORK_PUBLISH:-127.0.0.1:7070}:7070
      - ${DASHBOARD_PUBLISH:-127.0.0.1:7071}:7071
    volumes:
      - state:/var/lib/branchwork
    healthcheck:
      test: [CMD, branchwork, jobs]
      interval: 10s
      timeout: 5s
      start_period: 1m
    # Time for the last checkpoints.
    stop_grace_period: 2m

  worker:
    <<: *confined
    image: ${BRANCHWORK_IMAGE:-branchwork}
    command: [worker]
    environment:
      BRANCHWORK_COORDINATOR: coordinator:7070
      BRANCHWORK_TOKEN: ${BRANCHWORK_TOKEN}
    # The number of threads follows this limit.
    cpus: ${WORKER_CPUS:-1}
    # So that workers stop first, and hand their nodes back.
    depends_on: [coordinator]

  prometheus:
    <<: *confined
    profiles: [monitoring]
    image: ${PROMETHEUS_IMAGE:-prom/prometheus}
    # Prometheus takes a token from a file only.
    entrypoint:
      - /bin/sh
      - -ec
      - |
        printf %s "$$BRANCHWORK_TOKEN" >/tmp/token
        exec prometheus --config.file=/etc/prometheus/prometheus.yml --storage.tsdb.path=/prometheus
    environment:
      BRANCHWORK_TOKEN: ${BRANCHWORK_TOKEN}
    tmpfs: [/tmp]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - metrics:/prometheus

  grafana:
    profiles: [monitoring]
    image: ${GRAFANA_IMAGE:-grafana/grafana}
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${BRANCHWORK_TOKEN}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/branchwork.json
    ports:
      - ${GRAFANA_PUBLISH:-127.0.0.1:3000}:3000
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/branchwork.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/branchwork.yaml:ro
      - ./grafana/branchwork.json:/etc/grafana/dashboards/branchwork.json:ro
    depends_on: [prometheus]

volumes:
  state:
  metrics:
