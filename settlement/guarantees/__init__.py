"""Payment guarantees of interruptibility providers (INT-5)."""
