"""Unavailabilities as IEC 62325 documents."""
