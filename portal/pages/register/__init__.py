"""Units and their installations."""
