# Cluster mode on one host. Copy .env.example to .env and fill it in, then run `docker compose up --build`.
# Add `--scale worker=3` for more workers.
name: cartera

x-cartera: &cartera
  build: .
  init: true
  restart: unless-stopped
  env_file:
    # Not required, since the two secrets may come from the shell instead.
    - path: .env
      required: false
  environment:
    CARTERA_DATABASE_URL: ${CARTERA_DATABASE_URL:-postgresql://cartera:${POSTGRES_PASSWORD}@postgres:5432/cartera}
    CARTERA_BROKER_URL: ${CARTERA_BROKER_URL:-redis://redis:6379/0}
    CARTERA_CONCURRENCY: ${CARTERA_CONCURRENCY:-2}
    CARTERA_ADMIN_KEY: ${CARTERA_ADMIN_KEY:?Set it in .env, for example from openssl rand -hex 24}
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  api:
    <<: *cartera
    command: ["cartera", "serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"
    stop_grace_period: 30s

  worker:
    <<: *cartera
    command: ["cartera", "worker"]
    # The image's check asks the API, which a worker does not run.
    healthcheck:
      disable: true
    # A job that outlasts this is killed, and runs again on the next worker.
    stop_grace_period: 2m

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: cartera
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env. For a database that exists already, see docs/deploying.md}
      POSTGRES_DB: cartera
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: the image's first, temporary server listens on its socket only.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-p", "5432", "-U", "cartera"]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--appendonly", "yes", "--maxmemory-policy", "noeviction"]
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD", "redis-cli", "-p", "6379", "ping"]
      interval: 2s
      retries: 30

volumes:
  postgres:
  redis:
