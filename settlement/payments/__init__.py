"""Paying invoices by SEPA transfer, and the bank and tax data that it rests on (INV-6)."""
