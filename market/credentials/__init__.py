"""API tokens, with what is kept to limit their callers and to replay their writes."""
