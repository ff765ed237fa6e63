"""Time series: reading them from files, storing them, and loading them as of a pin."""
