"""The operator's ways back for a locked-out person, and for a company that should not go on as it is."""
