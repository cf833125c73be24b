"""Ready rules files, installed as package data."""
