"""Checking a folder again and again while photos arrive."""
