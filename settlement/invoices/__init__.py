"""Self-billing invoices (INV-1 to INV-5)."""
