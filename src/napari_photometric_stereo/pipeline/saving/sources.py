"""What a surface was made from, as far as it is still at hand."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import shrink
from ...core.model.tone import to_linear
from ...core.progress import Progress
from ...core.relighting.display import display_colours, white_level
from ...core.relighting.relightable import Relightable
from ...io.photos.capture import Capture, reopen_capture
from ...io.relightable import read_relightable
from ...io.results.html_report import as_thumbnail
from ...io.results.sources import Input, input_of
from ...report.description import NO_DESCRIPTION, Description
from ...report.report import Report
from ..checking.assessment import Assessment, assess_capture
from ..settings import FILE_SETTINGS, Settings

_THUMBNAIL_SIDE = 320  # pixels


@dataclass(frozen=True, eq=False)
class Sources:
    """The photos or the relightable file behind a result, and what else was given.

    Attributes
    ----------
    inputs
        The files, by their key in report.json: "photos" or "relightable", "lights" and "mask".
    mask
        The one that was given or drawn, at the photos' size.
    assessment
        The checked photos, if they are in memory.
    image
        The relightable image, if it is in memory.
    image_file, image_step
        A file to read it from otherwise, and photo pixels to one pixel of that.
    stored_thumbnails
        A small JPEG of each photo, for when there is no `assessment`.
    description
        What the photos' EXIF data say, or what a loaded result was saved with.
    """

    inputs: Mapping[str, Input] = field(default_factory=dict)
    mask: np.ndarray | None = None
    assessment: Assessment | None = None
    image: Relightable | None = None
    image_file: Path | None = None
    image_step: int = 1
    stored_thumbnails: tuple[bytes, ...] = ()
    description: Description = NO_DESCRIPTION

    @classmethod
    def of(cls, assessment: Assessment) -> "Sources":
        """Photos that have just been checked."""
        working = assessment.working
        return cls(inputs_of(working.capture, assessment.settings), working.mask, assessment)

    @property
    def origin(self) -> Input | None:
        """The photos' folder or the relightable file."""
        return self.inputs.get("photos") or self.inputs.get("relightable")

    def path(self, name: str) -> Path | None:
        """Where one of the `inputs` is now; None if there was none, or it has not been found."""
        found = self.inputs.get(name)
        return found.path if found is not None and found.found else None

    @cached_property
    def relightable(self) -> Relightable | None:
        """The relightable image, if there is one that needs no fitting."""
        if self.image is not None or self.image_file is None:
            return self.image
        return replace(read_relightable(self.image_file)[0], step=self.image_step)

    def capture(self, report: Report) -> Capture:
        """The photos that the `report` names."""
        if self.assessment is not None:
            return self.assessment.working.capture
        path, names = self.path("photos"), tuple(frame.name for frame in report.frames)
        if path is not None and (capture := reopen_capture(path, names)) is not None:
            return capture
        if not report.frames:
            raise PhotometricStereoError(f"{report.name} holds no photos: it has only a surface.")
        raise PhotometricStereoError(
            f"The photos of {report.name} cannot be found, or have changed since the result was "
            "saved. Put their folder beside the result."
        )

    def checked(self, report: Report, settings: Settings, progress: Progress) -> Assessment:
        """The `assessment`, for which a result that was loaded reads its photos again."""
        return self.assessment or assess_capture(self.capture(report), settings, progress)

    def thumbnails(self) -> tuple[bytes, ...]:
        """Every photo as it was shot, small and at one exposure, so that faults can be seen."""
        if self.assessment is None:
            return self.stored_thumbnails
        stored = self.assessment.working.stack.stored
        step = max(1, round(max(stored.shape[1:]) / _THUMBNAIL_SIDE))
        linear = to_linear(
            np.array([shrink(photo, step) for photo in stored]), self.assessment.tone
        )
        shown = display_colours(linear, white_level(linear[self.assessment.selection.kept]))
        return tuple(map(as_thumbnail, shown))


def inputs_of(opened: Capture | Path, settings: Settings) -> dict[str, Input]:
    """`Sources.inputs` of a capture or a relightable file."""
    inputs = {"relightable" if isinstance(opened, Path) else "photos": input_of(opened)}
    for name, words in FILE_SETTINGS.items():
        value = getattr(settings, name)
        if isinstance(value, str | os.PathLike) and value not in words:
            inputs[name] = Input.of(Path(value))
    return {name: found for name, found in inputs.items() if found is not None}
