"""The clock, local time and the three holiday calendars (TIME-1 to 3)."""
