"""A unit's settled month, down to its days and hours."""
