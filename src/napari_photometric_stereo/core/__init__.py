"""All the math: arrays in, frozen dataclasses out. NumPy and SciPy only, and no files."""
