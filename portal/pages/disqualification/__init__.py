"""Disqualification proceedings, as their company sees them."""
