"""Files in and out: photos, light files, result folders, meshes and the report."""
