# A crawl of a simulated network, with monitoring. From the project's root:
#   export COTERIE_TOKEN=$(openssl rand -hex 16)
#   docker compose -f docker/compose.yaml up --build
name: coterie

x-coterie: &coterie
  build: { context: .., dockerfile: docker/Dockerfile }
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  generator:
    <<: *coterie
    command: generate -o /data/network.csv --nodes 30000 --communities 200 --degrees power --seed 1
    volumes: ["network:/data", "cache:/cache"]
    healthcheck: { disable: true }

  simulator:
    <<: *coterie
    command: simulate /data/network.csv --listen 0.0.0.0:8000 --latency 0.05 --error-rate 0.01 --private 0.01 --seed 1
    volumes: ["network:/data:ro", "cache:/cache"]
    depends_on:
      generator: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8000), 2)"]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  daemon:
    <<: *coterie
    command: run http://simulator:8000 --db /data/crawl.db --start 0 --rate 25 --stay --log-format json
    environment:
      COTERIE_LISTEN: 0.0.0.0:8080
      COTERIE_TOKEN: ${COTERIE_TOKEN:?Set COTERIE_TOKEN to a long random word, such as openssl rand -hex 16 prints}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["crawl:/data", "cache:/cache"]
    depends_on:
      simulator: { condition: service_healthy }
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.4
    ports: ["127.0.0.1:9090:9090"]
    secrets: [coterie_token]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.6.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # Anyone on this machine may look, and nobody can sign in.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/coterie.json
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/coterie.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/coterie.yml:ro
      - ./grafana/coterie.json:/etc/grafana/dashboards/coterie.json:ro
    restart: unless-stopped

secrets:
  coterie_token: { environment: COTERIE_TOKEN }

volumes:
  network:
  crawl:
  cache:
  prometheus:
