"""SRAD activations: a provider's own, the distributors' lists, and what is public."""
