"""Where the lights were."""
