"""The brake on the close: units held for a person to decide, and months that the scheduler must not publish."""
