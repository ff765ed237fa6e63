"""A unit in service: its UP, and every dated change to it (REG-5 to 8)."""
