"""Signing in, applying, accepting an invitation, and switching between one's companies."""
