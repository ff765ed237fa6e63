"""One reader for each layout of series file. They are pure: no database, no clock."""
