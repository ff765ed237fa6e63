"""One module an area, to put its objects in place through the product's operations."""
