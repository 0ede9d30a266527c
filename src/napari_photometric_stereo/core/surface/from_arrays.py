"""The surface from plain arrays: the public face of the solvers in this folder."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..clipping import clipping_level
from ..grid import coordinates
from ..model.calibration import Calibration
from ..model.scene import Scene
from ..model.tone import to_linear
from ..validation import as_lights, as_normals, as_stack, require_choice
from ..windows import CACHED, runs
from .colour import colour_shares
from .integration import height_from_normals
from .normals import MIN_PHOTOS_KNOWN_LIGHTS, require_spanning, split_albedo
from .robust import fit_normals


def solve_normals(
    stack: ArrayLike,
    lights: ArrayLike | Calibration,
    *,
    mask: ArrayLike | None = None,
    robust: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    r"""Find each pixel's normal and albedo from photos under known lights.

    Parameters
    ----------
    stack : array_like, shape (photos, rows, cols) or (photos, rows, cols, 3)
        Three photos or more, proportional to light; or those that were calibrated.
    lights : array_like, shape (photos, 3), or Calibration
        Vectors towards distant lights: x right, y up, z towards the camera. Their length is the
        light's power. What `calibrate` gives also brings its tone curve, nearness and gloss.
    mask : array_like, shape (rows, cols), optional
        True on the object. By default, every pixel.
    robust : bool, default True
        Give little weight to shadows, highlights and saturated samples. False is the plain least
        squares of [1]_.

    Returns
    -------
    normals : ndarray of float32, shape (rows, cols, 3)
        Unit vectors, in the axes of `lights`. (0, 0, 1) off the mask and where all is black.
    albedo : ndarray of float32, shape (rows, cols) or (rows, cols, 3)
        In the unit of `stack`, under a light of length 1. 0 off the mask.

    Raises
    ------
    PhotometricStereoError
        For a wrong shape, NaN inside the mask, too few photos, or lights that lie in one plane.

    See Also
    --------
    calibrate, hayakawa_lights : Lights from the photos alone.
    integrate : Height from these normals.

    Notes
    -----
    Each pixel's values :math:`m_t` are fitted by Lambert's law:

    .. math:: \min_{\rho,\,n} \sum_t w_t \left(\rho \langle n, \ell_t \rangle - m_t\right)^2 .

    With all :math:`w_t = 1` that is :math:`\tilde N^T = M L^\dagger` in section 2 of [1]_. The
    robust weights are ours.

    References
    ----------
    .. [1] E. Crabu, F. Pes, G. Rodriguez and G. Tanda, "Ascertaining the ideality of photometric
       stereo datasets under unknown lighting", Algorithms 16(8):375, 2023. :doi:`10.3390/a16080375`

    Examples
    --------
    A plane that rises to the right has normals that lean to the left:

    >>> import numpy as np
    >>> from napari_photometric_stereo import core
    >>> lights = [[0.6, 0, 0.8], [0, 0.6, 0.8], [-0.6, 0, 0.8], [0, -0.6, 0.8]]
    >>> stack = core.forward_model(0.75 * np.indices((8, 8))[1], 0.5, lights)
    >>> normals, albedo = core.solve_normals(stack, lights)
    >>> normals[4, 4].round(2) + 0, albedo[4, 4].round(2)
    (array([-0.6,  0. ,  0.8], dtype=float32), np.float32(0.5))
    """
    job = "A surface from known lights"
    photos, inside = as_stack(stack, mask, min_photos=MIN_PHOTOS_KNOWN_LIGHTS, job=job)
    vectors = as_lights(lights.lights if isinstance(lights, Calibration) else lights, len(photos))
    require_spanning(vectors)
    # The solver works in float32 and its floors are absolute, so both are brought to about 1.
    brightest = max(float(photo[inside].max()) for photo in photos)
    white, power = brightest if brightest > 0 else 1.0, np.linalg.norm(vectors, axis=1).max()
    model = Scene.distant(vectors / power)
    if isinstance(lights, Calibration):
        model, white, power = lights._model, lights._white, 1.0
    tone = model.tone.simplest()
    saturated = _saturation_level(photos, inside) if robust else np.inf

    normals = np.zeros((*inside.shape, 3), np.float32)
    normals[..., 2] = 1
    albedo = np.zeros(photos.shape[1:], np.float32)
    x, y = (axis.astype(np.float32) for axis in coordinates(inside.shape))
    places = np.flatnonzero(inside)
    for run in runs(len(places), max(CACHED // len(photos), 1)):
        rows, cols = np.divmod(places[run], inside.shape[1])
        samples = np.atleast_3d(photos[:, rows, cols]).transpose(0, 2, 1)
        clipped = samples.max(1) >= saturated
        samples = np.ascontiguousarray(samples / np.float64(white), np.float32)
        light = to_linear(samples.mean(1), tone)
        found = fit_normals(light, model, x[cols], y[rows], clipped=clipped, robust=robust)
        normals[rows, cols], grey = split_albedo(found.scaled)
        shares = colour_shares(samples, found.weights, tone) if photos.ndim == 4 else 1
        albedo[rows, cols] = (white / power * grey * shares).T
    return normals, albedo


def integrate(
    normals: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    integrator: Literal["auto", "poisson", "bilateral"] = "auto",
) -> np.ndarray:
    r"""Find the height map whose slopes best match some normals.

    Parameters
    ----------
    normals : array_like, shape (rows, cols, 3)
        Vectors of any length: x right, y up, z towards the camera. A zero vector marks a pixel
        with no surface.
    mask : array_like, shape (rows, cols), optional
        True on the object. By default, every pixel.
    integrator : {"auto", "poisson", "bilateral"}, default "auto"
        "poisson" gives a continuous surface. "bilateral" lets it jump where one part hides
        another. "auto" keeps those jumps only if they make the rest fit much better.

    Returns
    -------
    height : ndarray, shape (rows, cols)
        Towards the camera, in pixels; NaN where there is no surface. Normals do not tell the
        level, so each connected part of the mask has a mean of about 0.

    Raises
    ------
    PhotometricStereoError
        For a wrong shape, NaN inside the mask, a normal map that is still encoded as colours, or
        normals that face away from the camera.

    See Also
    --------
    solve_normals : Normals from photos.

    Notes
    -----
    The camera is taken as orthographic, as in [1]_. The height :math:`u` solves

    .. math:: \min_u \iint (u_x + n_x / n_z)^2 + (u_y + n_y / n_z)^2 \,dx\,dy ,

    which is Poisson's equation with natural boundary conditions.

    References
    ----------
    .. [1] E. Crabu, F. Pes, G. Rodriguez and G. Tanda, "Ascertaining the ideality of photometric
       stereo datasets under unknown lighting", Algorithms 16(8):375, 2023. :doi:`10.3390/a16080375`

    Examples
    --------
    >>> import numpy as np
    >>> from napari_photometric_stereo import core
    >>> core.integrate(np.full((2, 3, 3), [-0.6, 0, 0.8])).round(2) + 0
    array([[-0.75,  0.  ,  0.75],
           [-0.75,  0.  ,  0.75]])
    """
    require_choice(integrator, "integrator", ("auto", "poisson", "bilateral"))
    field, inside = as_normals(normals, mask)
    return height_from_normals(field, inside, integrator)


def _saturation_level(photos: np.ndarray, mask: np.ndarray) -> float:
    peaks = np.array([np.atleast_3d(photo)[mask].max(1) for photo in photos])
    return clipping_level(peaks, photos.dtype)
