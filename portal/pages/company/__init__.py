"""A company's own data, its people and its audit log."""
