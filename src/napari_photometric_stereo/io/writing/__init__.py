"""Results, meshes and the kept photos, written whole or not at all; and results read back."""
