"""Signing in, applying, and accepting an invitation."""
