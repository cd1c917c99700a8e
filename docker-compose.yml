# Set POSTGRES_PASSWORD and REDIS_PASSWORD in .env first, and make an API key after; docs/operations.md shows how.
name: tacline

x-tacline: &tacline
  build: .
  init: true
  restart: unless-stopped
  environment:
    TACLINE_DATABASE_URL: postgresql://tacline:${POSTGRES_PASSWORD:?set it in .env}@postgres/tacline
    TACLINE_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis/0
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-probe: &probe
  interval: 30s
  timeout: 15s
  start_period: 30s
  retries: 3

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: tacline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, as the server that initialises a new volume answers only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=tacline]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 12

  migrate:
    <<: *tacline
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *tacline
    command: [api, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      <<: *probe
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/healthz').raise_for_status()"]

  worker:
    <<: *tacline
    command: [worker]
    stop_grace_period: 60s
    healthcheck: &worker-alive
      <<: *probe
      test: [CMD, tacline, health, worker]

  advice-worker:
    <<: *tacline
    command: [worker, --quick-only, --processes, "1"]
    healthcheck: *worker-alive

  scheduler:
    <<: *tacline
    command: [scheduler]
    healthcheck:
      <<: *probe
      test: [CMD, tacline, health, scheduler]

volumes:
  postgres:
  redis:
