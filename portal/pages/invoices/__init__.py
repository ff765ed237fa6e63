"""Invoices, and the agreement and bank data that they rest on."""
