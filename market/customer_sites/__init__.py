"""A customer's own sites, and the outages that it reports to its retailer."""
