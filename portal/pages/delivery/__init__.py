"""A unit in service: its UP, its requests and its transfers."""
