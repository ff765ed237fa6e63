"""SRAD auctions: a bidder's pages and the public ones."""
