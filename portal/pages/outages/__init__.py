"""Maintenance plans and unavailabilities."""
