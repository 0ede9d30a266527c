"""From a checked capture to its maps and its relightable image."""
