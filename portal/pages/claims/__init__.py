"""A company's claims, in any service."""
