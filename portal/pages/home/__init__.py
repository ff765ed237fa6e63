"""What needs action, notices, and the calendar of deadlines."""
