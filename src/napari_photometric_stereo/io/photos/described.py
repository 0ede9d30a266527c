"""What the photos' own tags add to a description."""

from collections import Counter

from ...report.description import NO_DESCRIPTION, Description
from .sequences import Photos, PicturePhotos

CAMERA_KEYS = ("date", "camera", "lens")
"""What nearly every camera records unasked."""


def description_of(photos: Photos) -> Description:
    """Creator, copyright, date, camera and lens, each as most photos have it.

    The position is left out: that of a carving is often kept secret.
    """
    if not isinstance(photos, PicturePhotos):
        return NO_DESCRIPTION
    stated = [
        {
            "creator": tags.artist,
            "copyright": tags.copyright,
            "date": tags.taken and tags.taken.date().isoformat(),
            "camera": tags.camera,
            "lens": tags.lens.focal_mm and f"{tags.lens.focal_mm:.4g} mm",
        }
        for tags in (picture.tags for picture in photos.pictures)
    ]
    return Description(
        (key, value)
        for key in stated[0]
        for value, _ in Counter(filter(None, (each[key] for each in stated))).most_common(1)
    )
