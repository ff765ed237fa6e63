"""Who bears the cost of the service (SET-10)."""
