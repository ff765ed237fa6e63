"""The monthly close, for every service: runs, their entries, and re-settlement (RUN-1 to 3)."""
