"""The pages of a retailer's customer."""
