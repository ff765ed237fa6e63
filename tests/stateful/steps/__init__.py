"""What can happen in a game. Each module here is found by itself."""
