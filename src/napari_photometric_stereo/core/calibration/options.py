"""The numbers that steer the calibration. The priors' widths stand beside their reasons."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FitOptions:
    """Of the search and its rounds of adjustment. Misfits are shares of a stored value."""

    independent_pixels: float = 10
    """What all the pixels count as against the priors: their errors are mostly systematic."""
    clear_misfit: float = 0.04
    """Per radian of the slopes' spread. Past it, the pixels count for less in proportion."""
    noise_misfit: float = 0.0075
    """Under it little but noise is left, and the pixels of a relief count for more."""
    max_weight: float = 3
    """How many times more."""
    relief_tolerance: float = 0.025
    """Of its light, by which a sample of a relief may be off and still count. Steep walls are so
    far off at first, and they tell the depth. In the round it is light from hidden parts."""
    start_steps: int = 4
    first_steps: int = 8
    round_steps: int = 6
    """Of Levenberg and Marquardt: for a plain start, for its full scene, and for a later round."""
    max_rounds: int = 5
    """Of gathering bounced light over the relief, and adjusting again."""
    faint_bounce: float = 0.015
    """Of the lamps' power: what nineteen pixels in twenty gather at most, if once is enough."""
    settled_depth: float = 0.04
    """The share by which a round may change the slopes, and be the last."""
    coarse_pixels: int = 4000
    """Enough for the mean normal and the rough height."""
    same_start_deg: float = 8
    """Starts whose lights are so close end in the same place."""
    close_cost: float = 12
    """In chi-squared: a start within this of the best is still an explanation."""
    other_depth_percent: float = 10
    other_bend_mm_per_m: float = 8
    """From which such an explanation is another surface, and is worth one more round."""
    even_brightness: float = 0.15
    """The scatter of the photos' log brightness under which exposure may have been automatic."""
    automatic_odds: float = 0.25
    tagged_automatic_odds: float = 4
    """Of automatic exposure: every guide asks for manual, but the files may say otherwise."""
    worse_misfit: float = 1.1
    """Times the full scene's misfit, from which one without gloss is refused."""


@dataclass(frozen=True)
class BoundOptions:
    """Errors that no hypothesis describes, as `benchmarks.validation` and real captures show.

    Each row is in the order and the units of `Bounds`.
    """

    least: tuple[float, ...] = (2.5, 9.0, 2.0, 0.4, 0.5)
    """Where the scene fits to the noise: from blur, and reflectance that is not quite ours."""
    min_depth_percent: float = 12.5
    """No less is claimed: marks of a few pixels, and soft shadows, come out so much too flat."""
    per_misfit: tuple[float, ...] = (50.0, 200.0, 100.0, 0.0, 0.0)
    per_curl: tuple[float, ...] = (50.0, 100.0, 20.0, 0.0, 0.0)
    """Where it does not: for a misfit, and for an `Integrability.misfit`, of 1."""
    per_pixel_misfit: tuple[float, ...] = (0.0, 50.0, 0.0, 0.0, 0.0)
    """For a median `PixelFit.misfit` of 1, which counts shadows and highlights too."""
    per_patchy: tuple[float, ...] = (12.0, 15.0, 0.0, 0.0, 0.0)
    """If every pixel needs a lobe of its own, whose width trades against its slope."""
    bounce_error: float = 0.5
    """Of what bounced light changes: it is gathered on a coarse grid, and inside the picture."""
    hidden_slant_deg: float = 5.0
    """Of a relief, if only its shading shows the slant: sun and bounced light mislead that."""
    of_drawn_lights: tuple[float, float] = (0.85, 0.7)
    """Times the lights' errors that are drawn, on a relief and in the round: real ones are less."""
    measured_deg: float = 2.5
    """By which the lights of a file are off."""
    draws: int = 400


FIT, BOUNDS = FitOptions(), BoundOptions()
