"""Correcting records, showing their history, and undoing changes."""
