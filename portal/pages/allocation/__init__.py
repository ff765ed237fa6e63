"""What each balance responsible party is charged for the service (SET-10)."""
