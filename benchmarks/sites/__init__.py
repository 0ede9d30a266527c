"""Rendered captures whose truth is known. Only `tracing` needs Mitsuba, the extra `render`.

Lengths are in picture widths: x right, y up, z towards the camera.
"""
