"""Reaching a provider within seconds, until it answers (ACT-4)."""
