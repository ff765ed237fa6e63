"""The brake on the close: units held for a person to decide, and the months or rounds that are paused."""
