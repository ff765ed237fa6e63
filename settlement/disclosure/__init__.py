"""What the public (ACT-5) and the regulator are told of SRAD activations."""
