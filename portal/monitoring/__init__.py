"""Health, readiness, logs and metrics."""
