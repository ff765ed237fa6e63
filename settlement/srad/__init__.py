"""The settlement of the active demand response service (SET-1 to 9)."""
