"""Which tone curve the photos have: a linear one, sRGB, or a camera's."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..model.tone import RIPPLES, Tone, ToneCurve

ToneKind = Literal["linear", "srgb", "camera"]

CAMERA_CURVE = np.r_[0, -0.38, 0.75, 2.2, -0.3, 0 * RIPPLES]
"""`ToneCurve.coefficients` of a typical camera's JPEG: steeper mid-tones, and a shoulder."""

_MAX_TELLING_MISFIT = 0.007  # of a stored value: matte stone fits more closely
_DECISIVE = 0.9  # the probability from which a camera's file counts as plain sRGB


@dataclass(frozen=True)
class TonePrior:
    """A normal distribution of `ToneCurve.coefficients`."""

    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(cls, kind: ToneKind) -> "TonePrior":
        """A camera's goes from a neutral picture style to a vivid one, and varies in shape."""
        if kind != "camera":
            return cls(ToneCurve.of(kind).coefficients, 1e-8 * np.eye(len(CAMERA_CURVE)))
        shape = np.diag(np.r_[1e-4, 0.08, 0.3, 1.0, 0.2, 0.2 / RIPPLES**2] ** 2)
        return cls(0.9 * CAMERA_CURVE, 0.3**2 * np.outer(CAMERA_CURVE, CAMERA_CURVE) + shape)

    @classmethod
    def spanning(cls, chances: dict[ToneKind, float]) -> "TonePrior":
        """The one with the mean and the covariance of a mixture."""
        priors, shares = [cls.of(kind) for kind in chances], np.array(list(chances.values()))
        means = np.array([prior.mean for prior in priors])
        mean = shares @ means
        within = np.tensordot(shares, [prior.covariance for prior in priors], 1)
        return cls(mean, within + (means - mean).T * shares @ (means - mean))

    @property
    def whitening(self) -> np.ndarray:
        """Turns departures from the mean into standard deviations."""
        return np.linalg.inv(np.linalg.cholesky(self.covariance))

    def under_misfit(self, misfit: float) -> "TonePrior":
        """Narrower where the model fits badly, since a free curve would take up its errors.

        One that may be linear stays as it is: the choice of kind needs its whole width.
        """
        if self.mean[0]:
            return self
        return TonePrior(self.mean, self.covariance / max(misfit / _MAX_TELLING_MISFIT, 1) ** 2)


def tone_chances(claimed: Tone, from_camera: bool) -> dict[ToneKind, float]:
    """How likely each kind is before the photos are seen. Exports often lose their tags."""
    if claimed == "linear":
        return {"linear": 0.99, "srgb": 0.01}
    if from_camera:
        return {"srgb": 0.1, "camera": 0.9}
    return {"linear": 0.2, "srgb": 0.6, "camera": 0.2}


def starting_tones(chances: dict[ToneKind, float]) -> dict[ToneKind, float]:
    """The kinds that lie so far apart that a fit must start from each."""
    curved = {kind: chance for kind, chance in chances.items() if kind != "linear"}
    starts: dict[ToneKind, float] = {"linear": chances["linear"]} if "linear" in chances else {}
    if curved:
        starts[max(curved, key=curved.__getitem__)] = sum(curved.values())
    return starts


def likeliest_tone(
    chances: dict[ToneKind, float], coefficients: np.ndarray, covariance: np.ndarray
) -> ToneKind:
    """From a fit under the prior that spans the `chances`, by Laplace's approximation."""
    broad = TonePrior.spanning(chances)
    precision, of_prior = np.linalg.inv(covariance), np.linalg.inv(broad.covariance)
    pull = precision @ coefficients - of_prior @ broad.mean
    sizes, axes = np.linalg.eigh(precision - of_prior)
    precision = axes * np.maximum(sizes, 0) @ axes.T
    evidence = np.log(list(chances.values()))
    for index, prior in enumerate(map(TonePrior.of, chances)):
        left = pull - precision @ prior.mean
        narrowing = np.eye(len(pull)) + prior.covariance @ precision
        evidence[index] += 0.5 * (
            (pull + left) @ prior.mean
            + left @ np.linalg.solve(narrowing, prior.covariance @ left)
            - np.linalg.slogdet(narrowing)[1]
        )
    if "linear" not in chances and 1 / np.exp(evidence - evidence.max()).sum() < _DECISIVE:
        return "camera"  # which includes sRGB, and so keeps the doubt in the bounds
    return list(chances)[int(evidence.argmax())]
