"""One module an area, each with an `area` whose routes are found by themselves."""
