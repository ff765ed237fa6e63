"""What is owed, and paying it."""
