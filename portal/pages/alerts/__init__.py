"""Alerts, and the contacts and webhooks that get them."""
