"""Claims, for every service."""
