# Cluster mode on one host: `docker compose up --build`. Add `--scale worker=3` for more workers.
name: cartera

x-cartera: &cartera
  build: .
  init: true
  restart: unless-stopped
  environment:
    CARTERA_DATABASE_URL: postgresql://cartera:${POSTGRES_PASSWORD:-cartera}@postgres:5432/cartera
    CARTERA_BROKER_URL: redis://redis:6379/0
    CARTERA_ADMIN_KEY: ${CARTERA_ADMIN_KEY:?Set CARTERA_ADMIN_KEY, for example from openssl rand -hex 24}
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
    command: ["cartera", "worker", "--concurrency", "2"]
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
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-cartera}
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
