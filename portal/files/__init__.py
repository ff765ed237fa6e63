"""Files that both the pages and the API take or give. Each download scopes its own query by the actor."""
