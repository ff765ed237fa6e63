"""Verifying and settling the interruptibility service."""
