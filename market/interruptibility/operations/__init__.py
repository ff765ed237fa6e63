"""Every write of the interruptibility service."""
