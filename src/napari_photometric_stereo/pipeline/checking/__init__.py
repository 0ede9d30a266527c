"""From the working copy to a report: photos, mask, spheres, lights and the verdict."""
