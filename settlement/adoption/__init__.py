"""Bringing in a delivery that began in another system, and comparing its earlier months."""
