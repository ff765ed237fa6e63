"""Sending series, their history, and what is missing before a settlement."""
