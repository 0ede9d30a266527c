"""Which way is out. Shading alone cannot tell a groove from a ridge, so cues vote."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..orientation import bulge
from .cast_shadows import CastShadows
from .subject import NormalField

_SURE = 1.5
_MAX_VOTE = 3
_METALLIC_MISFIT = 0.35  # of the usual pixel, under Lambert's law
_LAST_RESORT = "most things bulge"


@dataclass(frozen=True)
class Convexity:
    """Each cue's vote: positive if the relief is the right way out. Chance gives up to 1."""

    votes: dict[str, float]

    @property
    def inside_out(self) -> bool:
        return sum(self.votes.values()) < 0

    @property
    def sure(self) -> bool:
        return abs(sum(self.votes.values()) - self.votes.get(_LAST_RESORT, 0)) > _SURE

    def opposite(self) -> "Convexity":
        """The votes on the opposite relief."""
        return Convexity({cue: -vote for cue, vote in self.votes.items()})

    @property
    def reasons(self) -> list[str]:
        """The cues that clearly speak for the outcome."""
        sign = -1 if self.inside_out else 1
        return [reason for reason, vote in self.votes.items() if sign * vote > 1]


def which_way_is_out(field: NormalField) -> Convexity:
    """Let the cues vote."""
    nearness = float(np.median(field.model.lamps.closeness)) * field.subject.extent
    # A mask may end anywhere, inside a bowl too; only where the surface is steep is it an outline.
    steepness = min(field.rim_tilt / 0.75, 1) ** 2
    shadows = CastShadows.of(field)
    # On metal, whatever mirrors no lamp is dark, and would pass for a shadow.
    matte = 1 / (1 + (float(np.median(field.misfit)) / _METALLIC_MISFIT) ** 4)
    of_shadows = matte * (shadows.agreement - shadows.opposite)
    # Each is divided by the most that gloss, paint or a careless mask were seen to fake.
    votes = {
        "the surface turns away at its outline": field.bulge * steepness / 0.4,
        "the side nearer the light is brighter": nearness / 0.08,
        "shadows fall in the hollows": matte * _shadows_in_hollows(field) / 0.07,
        "cast shadows fall as the relief predicts": of_shadows / 0.1,
        _LAST_RESORT: 0.7 * bulge(field.scaled, field.subject.mask),  # this never reaches 1
    }
    return Convexity(
        {cue: float(np.clip(vote, -_MAX_VOTE, _MAX_VOTE)) for cue, vote in votes.items()}
    )


def _shadows_in_hollows(field: NormalField) -> float:
    """The correlation between how concave a pixel is and how often it is in cast shadow."""
    subject, model = field.subject, field.model
    scaled = field.scaled[subject.mask].T
    albedo = np.linalg.norm(scaled, axis=0)
    ambient = np.outer(model.ambient.level.astype(np.float32), albedo)
    direct = model.predict(scaled, *subject.places) - ambient
    turned_to = direct > 0.25 * np.outer(model.power.astype(np.float32), albedo)
    light = subject.pixels.light(model.tone)
    shadowed = (turned_to & (light - ambient < 0.5 * direct)).mean(0)
    normals = ndimage.gaussian_filter(field.normals, (1.5, 1.5, 0))
    concave = np.gradient(normals[..., 1], axis=0) - np.gradient(normals[..., 0], axis=1)
    inner = ndimage.binary_erosion(subject.mask, iterations=3)
    shadowed = shadowed[inner[subject.mask]]
    if np.count_nonzero(shadowed) < 20 or not np.ptp(shadowed) * np.ptp(concave[inner]):
        return 0.0
    return float(np.corrcoef(concave[inner], shadowed)[0, 1])
