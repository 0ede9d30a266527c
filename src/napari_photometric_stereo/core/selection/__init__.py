"""Which photos to keep, and why."""
