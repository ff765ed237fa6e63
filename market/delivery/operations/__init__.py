"""Every write to a unit in service."""
