"""IEC 62325 market documents, read and written with no database."""
