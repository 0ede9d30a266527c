"""What a surface was made from, as far as it is still at hand."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import shrink
from ...core.model.tone import to_linear
from ...core.progress import Progress
from ...core.relighting.display import display_colours, white_level
from ...core.relighting.relightable import Relightable
from ...io.photos.capture import Capture, reopen_capture
from ...io.photos.described import description_of
from ...io.relightable import read_relightable
from ...io.results.annotations import Annotations
from ...io.results.sources import Input, input_of, origin_of
from ...io.results.thumbnails import as_thumbnail
from ...report.description import NO_DESCRIPTION, Description
from ...report.report import Report
from ..checking.assessment import Assessment, assess_capture
from ..settings import FILE_SETTINGS, Settings

_THUMBNAIL_SIDE = 320  # pixels


@dataclass(frozen=True)
class Saved:
    """A result folder as it was when it was loaded.

    Attributes
    ----------
    relightable
        The formats of the relightable images in it, which only the photos could make again.
    image_file, step
        The file to read the relightable image from, and photo pixels to one pixel of that.
    made_with
        The release that computed the maps.
    """

    folder: Path
    annotations: Annotations | None
    relightable: tuple[str, ...]
    image_file: Input | None
    step: int
    made_with: str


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
    saved
        The folder that the result was loaded from, if it was.
    stored_thumbnails
        A small JPEG of each photo, for when there is no `assessment`.
    description
        What the photos' EXIF data say, or what a loaded result was saved with.
    orientation
        The EXIF code by which the photos' stored pixels were turned upright.
    """

    inputs: Mapping[str, Input] = field(default_factory=dict)
    mask: np.ndarray | None = None
    assessment: Assessment | None = None
    image: Relightable | None = None
    saved: Saved | None = None
    stored_thumbnails: tuple[bytes, ...] = ()
    description: Description = NO_DESCRIPTION
    orientation: int = 1

    @classmethod
    def of(cls, assessment: Assessment) -> "Sources":
        """Photos that have just been checked."""
        working = assessment.working
        inputs = inputs_of(working.capture, assessment.settings)
        photos = working.capture.photos
        return cls(
            inputs,
            working.mask,
            assessment,
            description=description_of(photos),
            orientation=photos.orientation,
        )

    def __getstate__(self) -> dict[str, Any]:
        """For another process, which reads the photos again if it needs them."""
        state = {item.name: getattr(self, item.name) for item in fields(self)}
        return state | {"assessment": None, "stored_thumbnails": self.thumbnails()}

    @property
    def origin(self) -> Input | None:
        """The photos' folder or the relightable file."""
        return origin_of(self.inputs)

    def path(self, name: str) -> Path | None:
        """Where one of the `inputs` is now; None if there was none, or it has not been found."""
        found = self.inputs.get(name)
        return found.path if found is not None and found.found else None

    @property
    def image_file(self) -> Path | None:
        """A loaded result's relightable file, unless it has gone or been replaced since."""
        file = self.saved and self.saved.image_file
        return file.path if file and file.among([file.path]).found else None

    @cached_property
    def relightable(self) -> Relightable | None:
        """The relightable image, if there is one that needs no fitting."""
        if self.image is not None or self.saved is None or (file := self.image_file) is None:
            return self.image
        return replace(read_relightable(file).image, step=self.saved.step)

    def capture(self, report: Report) -> Capture:
        """The photos that the `report` names."""
        if self.assessment is not None:
            return self.assessment.working.capture
        path, names = self.path("photos"), tuple(frame.name for frame in report.frames)
        if path is not None and (capture := reopen_capture(path, names)) is not None:
            return capture
        if not report.frames:
            raise PhotometricStereoError(f"{report.name} holds no photos: it has only a surface.")
        if "photos" not in self.inputs:
            raise PhotometricStereoError(
                f"The photos of {report.name} were given as an array, which a saved or pickled "
                "result does not hold. Reconstruct from them again."
            )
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
