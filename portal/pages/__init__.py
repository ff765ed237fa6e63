"""The pages of participants and of the public, one package an area."""
