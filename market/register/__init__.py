"""Units, their physical units, installations and supply points (REG-1 to 4)."""
