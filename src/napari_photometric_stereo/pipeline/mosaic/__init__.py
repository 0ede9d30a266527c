"""Whole walls from overlapping captures."""

SHARED_SETTINGS = (
    "method",
    "lights",
    "estimator",
    "tone",
    "elevation",
    "focal",
    "distortion",
    "integrator",
)
"""Those that can hold for every capture. The others name the photos or pixels of one."""

MOSAIC_SETTINGS = ("width", "scan", "scan_unit", *SHARED_SETTINGS)
