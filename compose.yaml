# Put DEMANDA_URL, DEMANDA_SECRET_KEY, POSTGRES_PASSWORD and EMAIL_URL in .env, and a TLS proxy before port 8000
# (deploy/nginx.conf). Write a value that holds a $ or a # in single quotes.
x-portal: &portal
  build: .
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgres://demanda@postgres/demanda
    PGPASSWORD: ${POSTGRES_PASSWORD:?}  # apart from the URL, so that it may hold any character
    REDIS_URL: redis://redis/0
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_started}

services:
  migrate:
    <<: *portal
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}
  web:
    <<: *portal
    command: [serve, --only=web, --host=0.0.0.0, --web-processes=4]
    ports: ["127.0.0.1:8000:8000"]
  worker:
    <<: *portal
    command: [serve, --only=worker, --worker-processes=4]
  alerts:
    <<: *portal
    command: [serve, --only=alerts, --only=scheduler]
  postgres:
    image: postgres:15
    command: [postgres, -c, max_connections=200]
    restart: unless-stopped
    environment:
      POSTGRES_USER: demanda
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=demanda]
      interval: 3s
    volumes: [database:/var/lib/postgresql/data]
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

volumes:
  database:
