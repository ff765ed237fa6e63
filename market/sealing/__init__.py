"""Encryption of what is sealed, under a key that is in neither the database nor a backup."""
