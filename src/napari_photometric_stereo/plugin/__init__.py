"""The napari side. Only `widgets` and `launch` know Qt.

A `session` is the state of one capture. `layers` turns it into layer data, and the `stage` keeps
those layers, the camera and the `captions` in order. The `workflow` runs the pipeline through the
`runner` and tells the `widgets` to redraw. `reader`, `writers` and `samples` are contributions.
"""
