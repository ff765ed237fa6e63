"""RR-4: clearing one area, with no database and no clock."""
