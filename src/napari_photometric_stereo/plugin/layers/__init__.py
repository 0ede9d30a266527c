"""Between sessions and napari's layer data, without Qt."""
