"""Replacement reserves (P.O. 3.3): qualification, bids, gates and their results."""
