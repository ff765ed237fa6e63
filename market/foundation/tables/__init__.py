"""The one reader and writer of spreadsheets and CSV."""
