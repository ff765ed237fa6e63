"""A retailer's customers: who is costing money, their shares, and paying them."""
