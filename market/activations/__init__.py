"""Calling on SRAD units to cut their consumption (ACT-1 to 5)."""
