"""Opening captures: photos, masks and light files, however they were saved."""
