"""Every write to an auction: its call, its offers and its results."""
