"""Joining overlapping captures into one wall. Its unit is the first capture's width."""
