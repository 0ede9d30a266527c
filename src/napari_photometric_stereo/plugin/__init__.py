"""The napari side: reader, writers, samples, layers and widgets."""
