"""A company's API tokens."""
