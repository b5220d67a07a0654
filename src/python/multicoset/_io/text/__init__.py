"""The reader of CSV and similar text."""
