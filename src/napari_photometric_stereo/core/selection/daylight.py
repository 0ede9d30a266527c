"""Daylight that changes from shot to shot, as clouds pass or the sun comes out."""

import numpy as np

from ..model.scene import Scene

_MIN_PHOTOS = 10  # fewer follow a trend by chance
_MIN_SWING = 0.05  # of the lamp; what a chamber's walls throw back changes by less
_MIN_RATIO = 1.5  # of the most to the least; steady daylight is fitted to within 1.2
_MIN_LINGERING = 0.25  # correlation between one shot and the next


def daylight_swing(scene: Scene) -> float | None:
    """The most ambient light over the least, if it changes as weather does: widely, and slowly.

    Automatic exposure changes it too, but with each lamp's height and not with time.
    """
    ambient = scene.ambient.level / np.median(scene.power)
    if len(ambient) < _MIN_PHOTOS:
        return None
    least, most = np.percentile(ambient, [10, 90])
    if most - least < _MIN_SWING or most < _MIN_RATIO * least:
        return None
    lingering = np.corrcoef(ambient[1:], ambient[:-1])[0, 1]
    return float(most / max(least, _MIN_SWING / 2)) if lingering > _MIN_LINGERING else None
