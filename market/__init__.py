"""Who may offer what, and what was awarded and called."""
