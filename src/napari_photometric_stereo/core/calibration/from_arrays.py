"""The calibration from plain arrays: the public face of this folder."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..clipping import clipping_level, white_value
from ..errors import BreakdownError
from ..model.calibration import Calibration
from ..model.camera import Camera
from ..model.tone import to_grey
from ..paper.hayakawa import MIN_PHOTOS_UNKNOWN_LIGHTS
from ..stack import Stack
from ..validation import as_number, as_stack, require_choice
from .driver import calibrate_subject
from .measurements import Measurements
from .subject import subject_of


def calibrate(
    stack: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    tone: Literal["linear", "srgb", "camera"] = "linear",
    focal: float | None = None,
    elevation: float | None = None,
) -> Calibration:
    r"""Find the lamps, the ambient light and the reflectance from the photos alone.

    Parameters
    ----------
    stack : array_like, shape (photos, rows, cols) or (photos, rows, cols, 3)
        Six sound photos or more. White is 1, or the largest value of an integer type.
    mask : array_like, shape (rows, cols), optional
        True on the object. By default, every pixel.
    tone : {"linear", "srgb", "camera"}, default "linear"
        How the values store light. For "camera", a contrast curve is fitted.
    focal : float, optional
        The lens's 35 mm equivalent focal length in millimetres. By default it is taken as long.
    elevation : float, optional
        The lamps' mean elevation in degrees, if it was measured.

    Returns
    -------
    Calibration
        Its bounds say how far to trust it: past 35 degrees, the lights are not known.

    Raises
    ------
    PhotometricStereoError
        For a wrong shape, NaN inside the mask, too few photos, or photos with no shading.

    See Also
    --------
    hayakawa_lights : The paper's estimator, for distant lights of equal power.
    solve_normals : Normals under this calibration.

    Notes
    -----
    One bundle adjustment fits, for the stored value :math:`s` of each pixel in each photo,

    .. math:: T(s) = \frac{P\,B}{r^2} \left(\rho\,M + G\right) + \rho\,A ,

    with a tone curve :math:`T`; a lamp of power :math:`P` and beam :math:`B` at the distance
    :math:`r`; albedo :math:`\rho`; matte and glossy reflection :math:`M` and :math:`G`; and ambient
    light :math:`A`. It is ours, and starts from the factorization in [1]_. Where nothing tells
    grooves from ridges, the result may be inside out.

    References
    ----------
    .. [1] E. Crabu, F. Pes, G. Rodriguez and G. Tanda, "Ascertaining the ideality of photometric
       stereo datasets under unknown lighting", Algorithms 16(8):375, 2023. :doi:`10.3390/a16080375`

    Examples
    --------
    >>> import numpy as np
    >>> from napari_photometric_stereo import core
    >>> rows, cols = np.indices((60, 80))
    >>> height = np.sin(cols / 3) * np.cos(rows / 4 + cols / 9)
    >>> turn, up = np.radians(np.arange(9) * 40), np.radians([30, 50, 70] * 3)
    >>> lights = np.transpose([np.cos(up) * np.cos(turn), np.cos(up) * np.sin(turn), np.sin(up)])
    >>> found = core.calibrate(core.forward_model(height, 0.8, lights))
    >>> bool(np.abs(found.lights[:, 2] - lights[:, 2]).max() < 0.03)
    True
    """
    require_choice(tone, "tone", ("linear", "srgb", "camera"))
    job = "Estimating the lights"
    photos, inside = as_stack(stack, mask, min_photos=MIN_PHOTOS_UNKNOWN_LIGHTS, job=job)
    camera = Camera()
    if focal is not None:
        camera = Camera.with_focal(as_number(focal, "focal", 1, 1e5), inside.shape)
    if elevation is not None:
        elevation = as_number(elevation, "elevation", 1, 89)
    white = float(photos[:, inside].max())
    white = (white if tone == "linear" else white_value(white, photos.dtype)) or 1.0
    grey = np.array([to_grey(photo) for photo in photos]) * (inside / np.float32(white))
    peaks = photos.max(3) if photos.ndim == 4 else photos
    clipped = peaks >= clipping_level(peaks[:, inside], photos.dtype)
    subject = subject_of(Stack.of(grey, clipped), "linear" if tone == "linear" else "srgb", inside)
    try:
        found = calibrate_subject(
            subject, Measurements(tone=tone, camera=camera, elevation=elevation)
        )
    except np.linalg.LinAlgError as error:
        raise BreakdownError(
            "The photos hold too little shading to find the lights from. Check the mask."
        ) from error
    assert found.diagnostics is not None
    lamps = found.model.lamps
    with np.errstate(divide="ignore"):
        distances = 1 / lamps.closeness
    bounds = found.diagnostics.bounds
    stated = bounds.lights_deg, bounds.depth_percent, bounds.bend_mm_per_m
    return Calibration(lamps.vectors, distances, *stated, found.model, white)
