"""Normals, albedo, height and mesh."""
