"""Invented companies, taken through the product's own operations up to the present."""
