"""The REST API. `areas/` declares each route over an operation or a scoped query; the rest is what they share."""
