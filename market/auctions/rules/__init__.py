"""The auction's rules, AUC-1 to 9, as pure functions."""
