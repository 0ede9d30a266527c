"""Things to photograph, each a height and a material over one grid, drawn from a seed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

CELL = 1 / 400
"""The grid's spacing, about a pixel of the photos."""

SHAPE = (481, 641)  # wider than the picture, for slanted views and for light from beyond the frame
Y, X = (np.indices(SHAPE) - (np.array(SHAPE) // 2)[:, None, None]) * CELL


@dataclass(frozen=True)
class Subject:
    """Maps over the grid `X`, `Y`.

    Attributes
    ----------
    albedo
        (rows, cols, 3) diffuse reflectance.
    sheen
        The strength of a clear coat's reflection: 0 is matte, 1 is varnish.
    bare_metal
        The share of the surface that is bare `metal`, in Mitsuba's name for it.
    roughness
        The spread of the microfacets' slopes, for the coat and the metal alike.
    """

    height: np.ndarray
    albedo: np.ndarray
    sheen: np.ndarray | float = 0.2
    bare_metal: np.ndarray | float = 0.0
    metal: Literal["Ag", "Au", "Cu"] = "Cu"
    roughness: float = 0.45


def sunk_relief(rng: np.random.Generator) -> Subject:
    """Sandstone with signs sunk into it, their insides rounded, and some blue left in them."""
    inside = _distance_inside(_signs(rng, rng.uniform(0.13, 0.18)))
    cut = _ramp(inside, 0.006) - 0.6 * _ramp(inside - 0.006, 0.02)
    height = _weathering(rng) - rng.uniform(0.004, 0.008) * cut
    beds = 1 + 0.08 * np.sin(70 * (Y + 0.2 * X + 0.02 * _noise(rng, 0.1)))
    stone = _mottled(rng, (0.46, 0.33, 0.2)) * beds[..., None]
    paint = _ramp(inside, 0.004) * _ramp(_noise(rng, 0.03), 0.5)
    return Subject(height, _mixed(stone, (0.08, 0.2, 0.3), paint))


def brick(rng: np.random.Generator) -> Subject:
    """A flat, matte brick with a round maker's stamp: the easiest subject."""
    stamp = _ramp(0.3 - np.hypot(X - rng.uniform(-0.1, 0.1), Y), 0.012)
    raised = _ramp(_distance_inside(_signs(rng, 0.09)), 0.008)
    height = _weathering(rng, grain=2) + stamp * (0.003 * raised - 0.005)
    return Subject(height, _mottled(rng, (0.33, 0.15, 0.09)), sheen=0.0)


def column(rng: np.random.Generator) -> Subject:
    """A fluted shaft wider than the picture, with the joint of two drums."""
    radius, flute = rng.uniform(0.95, 1.4), rng.uniform(0.11, 0.17)
    arc = radius * np.arcsin((X + rng.uniform(-0.03, 0.03) * Y) / radius)
    hollow = 1 - (2 * ((arc / flute + rng.random()) % 1) - 1) ** 2
    joint = np.exp(-(((Y - rng.uniform(-0.25, 0.25)) / 0.005) ** 2))
    height = radius * (np.cos(arc / radius) - 1) - 0.13 * flute * hollow - 0.004 * joint
    streaks = _ramp(_noise(rng, (0.2, 0.015)) - 0.5, 1.5)
    albedo = _mixed(_mottled(rng, (0.45, 0.42, 0.35)), (0.15, 0.15, 0.13), streaks)
    return Subject(height + _weathering(rng, grain=2), albedo)


def coin(rng: np.random.Generator) -> Subject:
    """Worn, toned silver on grey card."""
    disc, device = _medallion(rng)
    tarnish = _ramp(_noise(rng, 0.04) + 1 - 2 * device, 2)
    albedo = _mixed(_mottled(rng, (0.3, 0.3, 0.31), 0.02), (0.16, 0.14, 0.11), disc)
    height = disc * (0.025 + 0.009 * device) + 0.00006 * _noise(rng, 0.004)
    return Subject(height, albedo, 0.2, disc * (0.55 - 0.4 * tarnish), "Ag", 0.35)


def seal(rng: np.random.Generator) -> Subject:
    """Red wax on a white sheet that has been folded."""
    disc, device = _medallion(rng)
    folds = 0.04 * abs(X - rng.uniform(-0.4, 0.4)) - 0.03 * abs(Y - rng.uniform(-0.3, 0.3))
    height = folds + disc * (0.015 + 0.008 * device) + 0.00008 * _noise(rng, 0.004)
    albedo = _mixed(_mottled(rng, (0.75, 0.72, 0.62), 0.03), (0.32, 0.04, 0.03), disc)
    return Subject(height, albedo, sheen=0.1 + 0.9 * disc, roughness=0.25)


def bronze(rng: np.random.Generator) -> Subject:
    """The back of a polished mirror, with a boss, ribs and engraving, under crusts of patina."""
    radius = np.hypot(X - rng.uniform(-0.1, 0.1), Y - rng.uniform(-0.1, 0.1))
    ribs = np.maximum(np.cos(radius * rng.uniform(35, 50)), 0) ** 4
    engraving = _ramp(_distance_inside(_signs(rng, 0.11)), 0.006) * (1 - ribs)
    patina = _ramp(_noise(rng, 0.05) + 0.4 * _noise(rng, 0.008) + 0.4, 0.8)
    height = 0.03 * np.exp(-((radius / 0.06) ** 2)) + 0.005 * ribs - 0.002 * engraving
    height += patina * (0.0006 + 0.00015 * _noise(rng, 0.004)) - 0.04 * radius**2
    albedo = _mixed(_mottled(rng, (0.14, 0.09, 0.04)), (0.12, 0.27, 0.2), patina)
    return Subject(height, albedo, 0.4, 0.5 * (1 - patina), "Cu", 0.25)


def bowl(rng: np.random.Generator) -> Subject:
    """The inside of a burnished bowl, with wheel marks, an incised band and painted rays."""
    radius, angle = np.hypot(X, Y), np.arctan2(Y, X)
    rim = rng.uniform(0.62, 0.7)
    height = rng.uniform(0.14, 0.22) * (np.minimum(radius, rim) / rim) ** 2.4
    wave = radius - 0.27 - 0.03 * np.sin(rng.integers(7, 13) * angle)
    incised = sum(np.exp(-(((wave - offset) / 0.006) ** 2)) for offset in (-0.03, 0, 0.03))
    height += 0.0005 * np.sin(170 * radius + angle) - 0.003 * incised + _weathering(rng, swell=0.3)
    rays = _ramp(np.sin(rng.integers(5, 9) * angle) - 0.3, 0.2) * _ramp(0.18 - radius, 0.005)
    albedo = _mixed(_mottled(rng, (0.5, 0.27, 0.15)), (0.06, 0.045, 0.04), rays)
    return Subject(height, albedo, sheen=0.7, roughness=0.35)


def basalt(rng: np.random.Generator) -> Subject:
    """A nearly black stele with raised signs and gas holes. Its sheen rivals its colour."""
    raised = _ramp(_distance_inside(_signs(rng, rng.uniform(0.16, 0.22))), 0.014)
    holes = _ramp(_noise(rng, 0.005) - 1.9, 1.2)
    height = 0.006 * raised - 0.002 * holes + _weathering(rng, grain=1.5)
    return Subject(height, _mottled(rng, (0.06, 0.06, 0.065)), sheen=0.8, roughness=0.4)


def marble(rng: np.random.Generator) -> Subject:
    """White drapery, whose deep folds light each other."""
    across = X + 0.5 * rng.uniform(-1, 1) * Y**2 + 0.025 * _noise(rng, (0.2, 0.08))
    folds = np.sqrt(0.05 + np.sin(across * rng.uniform(24, 34)) ** 2)
    height = rng.uniform(0.028, 0.04) * folds * (1 + 0.2 * _noise(rng, 0.12)) + _weathering(rng)
    veins = np.exp(-((_noise(rng, 0.07) / 0.08) ** 2))
    albedo = _mixed(_mottled(rng, (0.82, 0.8, 0.76), 0.02), (0.5, 0.5, 0.53), 0.6 * veins)
    return Subject(height, albedo, sheen=0.6)


def _medallion(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """An uneven disc and what is struck on it, both from 0 to 1: a bust, a legend and beads."""
    radius = np.hypot(X, Y) / rng.uniform(0.28, 0.33)
    disc = _ramp(1 - radius + 0.02 * _noise(rng, 0.08), 0.07)
    bust = _ramp(0.5 - radius + 0.1 * _noise(rng, 0.04), 0.25) * (1 + 0.12 * _noise(rng, 0.012))
    legend = _ramp(_distance_inside(_signs(rng, 0.06)), 0.005) * _ramp(
        0.1 - abs(radius - 0.68), 0.03
    )
    beads = np.exp(-(((radius - 0.85) / 0.025) ** 2)) * np.cos(30 * np.arctan2(Y, X)) ** 2
    return disc, bust + 0.35 * legend + 0.4 * beads


def _signs(rng: np.random.Generator, size: float) -> np.ndarray:
    """Where ruled columns of made-up signs lie, on a grid three times as fine."""
    sheet = Image.new("1", (3 * SHAPE[1], 3 * SHAPE[0]))
    pen, side = ImageDraw.Draw(sheet), round(3 * size / CELL)
    stroke = side // 9
    for left in range(-rng.integers(side), sheet.width, side):
        pen.line([left, 0, left, sheet.height], 1, stroke // 2)
        for top in range(-rng.integers(side), sheet.height, side):

            def at(*shares: float, corner: tuple[int, int] = (left, top)) -> list[float]:
                moved = np.reshape(shares, (-1, 2)) + rng.uniform(-0.03, 0.03, 2)
                return (corner + side * moved).ravel().tolist()

            match rng.integers(5):
                case 0:  # a disc over a bar
                    pen.ellipse(at(0.28, 0.12, 0.72, 0.56), 1)
                    pen.rectangle(at(0.18, 0.68, 0.82, 0.84), 1)
                case 1:  # a looped cross
                    pen.ellipse(at(0.34, 0.08, 0.66, 0.5), None, 1, stroke)
                    pen.line(at(0.2, 0.52, 0.8, 0.52), 1, stroke)
                    pen.line(at(0.5, 0.5, 0.5, 0.92), 1, stroke)
                case 2:  # a bird
                    pen.polygon(at(0.15, 0.22, 0.4, 0.12, 0.5, 0.35, 0.88, 0.72, 0.35, 0.62), 1)
                    pen.line(at(0.48, 0.6, 0.48, 0.88, 0.28, 0.88), 1, stroke)
                case 3:  # a basket under a loaf
                    pen.pieslice(at(0.14, 0.2, 0.86, 0.88), 0, 180, 1)
                    pen.pieslice(at(0.3, 0.14, 0.7, 0.68), 180, 360, 1)
                case _:  # a reed beside a crook
                    pen.polygon(at(0.2, 0.9, 0.2, 0.3, 0.42, 0.1, 0.42, 0.75), 1)
                    pen.line(at(0.62, 0.9, 0.62, 0.15, 0.8, 0.15, 0.8, 0.4), 1, stroke, "curve")
    return np.asarray(sheet)[::-1]


def _distance_inside(fine_shapes: np.ndarray) -> np.ndarray:
    distance = ndimage.distance_transform_edt(fine_shapes) * CELL / 3
    return distance.reshape(SHAPE[0], 3, SHAPE[1], 3).mean((1, 3))


def _noise(rng: np.random.Generator, size: float | tuple[float, float]) -> np.ndarray:
    """Smooth noise of unit spread, with features of this size, or of these along y and x."""
    spectrum = np.fft.rfft2(rng.standard_normal((512, 720)))
    smooth = np.fft.irfft2(ndimage.fourier_gaussian(spectrum, np.divide(size, CELL), n=720))
    smooth = smooth[: SHAPE[0], : SHAPE[1]]
    return (smooth - smooth.mean()) / smooth.std()


def _weathering(rng: np.random.Generator, swell: float = 1.0, grain: float = 1.0) -> np.ndarray:
    fine = 0.0003 * _noise(rng, 0.018) + 0.0001 * _noise(rng, 0.004)
    return 0.003 * swell * _noise(rng, 0.13) + grain * fine


def _mottled(
    rng: np.random.Generator, colour: tuple[float, ...], spread: float = 0.1
) -> np.ndarray:
    shade = np.exp(spread * (_noise(rng, 0.05) + 0.6 * _noise(rng, 0.004)))
    return np.minimum(shade[..., None] * colour, 0.92)


def _mixed(ground: np.ndarray, colour: tuple[float, ...], share: np.ndarray) -> np.ndarray:
    return ground + share[..., None] * (colour - ground)


def _ramp(values: np.ndarray, width: float) -> np.ndarray:
    """Rises smoothly from 0 at 0 to 1 at `width`."""
    t = np.clip(values / width, 0, 1)
    return t * t * (3 - 2 * t)
