"""Every write of the service, by subject."""
