"""Replacement reserves, as a provider sees them."""
