"""Maintenance plans and unavailabilities of any service (OUT-1 to 5)."""
