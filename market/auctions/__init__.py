"""The SRAD auction: the call, sealed offers, the clearing and the awards."""
