"""The pages of the interruptibility service."""
