"""Measures how often a feed updates, and suggests the settings that it really keeps."""
