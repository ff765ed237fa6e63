"""The kit from which every page and admin screen is built."""
