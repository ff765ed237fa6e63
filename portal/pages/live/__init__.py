"""SRAD as it happens: the operator's control room, and a provider's own live curve."""
