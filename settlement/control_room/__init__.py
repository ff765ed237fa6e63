"""SRAD as it happens: what the units consume now, whose link is silent, and what an order is delivering."""
