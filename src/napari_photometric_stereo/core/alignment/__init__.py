"""Matching one relief to another or to a scan, and joining captures."""
