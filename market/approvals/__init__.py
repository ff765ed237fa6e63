"""Four eyes: acts that move money wait for a second member of staff."""
