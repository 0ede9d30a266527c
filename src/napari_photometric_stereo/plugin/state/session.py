"""The state of the work on one capture: what is set, what was found, and whether they agree."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from math import hypot
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ...core.relighting.renderer import Renderer
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import with_pixel_size
from ...io.photos.capture import Capture
from ...io.results.annotations import Annotations
from ...pipeline.checking.assessment import Assessment
from ...pipeline.provisional import Provisional
from ...pipeline.reading.working_copy import WorkingCopy
from ...pipeline.reconstruction import Reconstruction
from ...pipeline.settings import Settings
from ...report.report import Report
from .display import Display
from .placement import LayerTransform


@dataclass(frozen=True)
class Checked:
    """A report and its settings. A reopened result has no `assessment` until it is checked."""

    report: Report
    settings: Settings
    assessment: Assessment | None = None


@dataclass(eq=False)
class Session:
    """One capture.

    Attributes
    ----------
    capture
        None for a relightable file, and for a reopened result whose photos cannot be found.
    source_data
        The data of the photos' layer. If the layer is given other data, the capture follows.
    display, drawn_display
        What is asked for, and what the layers hold; they differ while the layers are being made.
    frame
        The photo that the slider is on, or was on when it was last seen.
    provisional
        What the normals' and the albedo's layers hold until there is a surface.
    renderer
        Draws the surface as it is shown: without its overall shape, if the `display` asks for that.
    photos_changed
        Whether the photos are no longer those that the surface was solved from.
    mirrored
        Whether the surface was turned inside out as it stood, which is exact only for a long lens.
    remarks
        The user's own text.
    describe
        What the user has typed into the description. An empty value removes a key.
    stored_annotations
        What was last read from a result or saved in one. The layers hold the present state.
    result_folder
        Where the result was last saved, or read from.
    placement
        Where the photos lie in napari's world.
    drawn_spheres
        The check whose spheres and highlights are in layers, for the user to edit.
    drawn_from
        By role, the layer whose edits change the settings or the annotations.
    """

    name: str
    capture: Capture | None
    source_data: Any = None
    settings: Settings = field(default_factory=Settings)
    display: Display = field(default_factory=Display)
    drawn_display: Display = field(default_factory=Display)
    frame: int = 0
    checked: Checked | None = None
    solved: Reconstruction | None = None
    provisional: Provisional | None = None
    renderer: Renderer | None = None
    photos_changed: bool = False
    mirrored: bool = False
    remarks: str = ""
    describe: dict[str, str] = field(default_factory=dict)
    stored_annotations: Annotations = field(default_factory=Annotations)
    result_folder: Path | None = None
    thumbnails: list[np.ndarray | None] | None = None
    placement: LayerTransform = field(default_factory=LayerTransform)
    drawn_spheres: tuple[Report, Settings] | None = None
    drawn_from: WeakValueDictionary[str, Any] = field(default_factory=WeakValueDictionary)

    @property
    def report(self) -> Report | None:
        """The latest report, even if the settings have changed since."""
        return self.checked.report if self.checked else None

    @property
    def assessment(self) -> Assessment | None:
        """The arrays behind `report`."""
        return self.checked.assessment if self.checked else None

    @property
    def relief(self) -> SurfaceMaps | None:
        """The surface as it is shown."""
        return self.renderer.maps if self.renderer else None

    @property
    def names(self) -> tuple[str, ...]:
        """The photos' names."""
        if self.capture is not None:
            return self.capture.photos.names
        return tuple(frame.name for frame in self.report.frames) if self.report else ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was skipped or assumed when the photos were opened."""
        if self.report is not None:
            return self.report.notes
        return self.capture.notes if self.capture else ()

    @property
    def shape(self) -> tuple[int, ...]:
        """Rows and columns of one photo."""
        if self.capture is not None:
            return self.capture.photos.shape[:2]
        assert self.solved is not None
        return tuple(size * self.solved.maps.step for size in self.solved.maps.height.shape)

    @property
    def relightable_file(self) -> Path | None:
        """The .ptm or .rti file that stands in for the photos, if one does."""
        return self.solved.sources.path("relightable") if self.solved else None

    @property
    def can_be_solved(self) -> bool:
        """Whether the photos, or the relightable file, are at hand."""
        return self.capture is not None or self.relightable_file is not None

    @property
    def check_is_current(self) -> bool:
        """Whether there is a report, and for the present settings."""
        return self.checked is not None and _agree(self.settings, self.checked.settings)

    @property
    def surface_is_current(self) -> bool:
        """Whether there is a surface, and for the present settings."""
        solved = self.solved
        if solved is None or self.photos_changed or self.mirrored:
            return False
        return _agree(
            replace(self.settings, out_of_reach=solved.settings.out_of_reach), solved.settings
        )

    @property
    def lies_on_scan(self) -> bool:
        """Whether a scan has settled the surface's size, and which way is out."""
        return self.solved is not None and self.solved.maps.to_scan is not None

    @property
    def placed_width(self) -> float | None:
        """The picture's width in millimetres, as the layers' scale and units have it."""
        pixel_mm = self.placement.pixel_mm
        return pixel_mm and pixel_mm * self.shape[1]

    def reusable_working_copy(self) -> WorkingCopy | None:
        """The decoded photos of the last check, unless the lights or the mask have changed."""
        last = self.checked
        if last is None or not _agree(self.settings, last.settings, ("lights", "mask")):
            return None
        return last.assessment.working if last.assessment else None

    def needs_another_check_than(self, settings: Settings) -> bool:
        """Whether the present settings differ from these in more than the scale."""
        names = (item.name for item in fields(Settings) if item.name != "width")
        return not _agree(self.settings, settings, names)

    def is_kept(self, index: int) -> bool:
        """Whether a photo is ticked: as the report says, unless the user has overruled it."""
        name = self.names[index]
        if name in self.settings.exclude or name in self.settings.keep:
            return name not in self.settings.exclude
        if self.checked is None:
            return True
        earlier, frame = self.checked.settings, self.checked.report.frames[index]
        return frame.kept or name in earlier.exclude

    def set_kept(self, index: int, kept: bool) -> None:
        """Tick or untick a photo. Undoing a change makes the report current again."""
        name = self.names[index]
        exclude, keep = set(self.settings.exclude) - {name}, set(self.settings.keep) - {name}
        if self.checked is not None and kept == self.checked.report.frames[index].kept:
            exclude |= {name} & set(self.checked.settings.exclude)
            keep |= {name} & set(self.checked.settings.keep)
        elif not kept:
            exclude.add(name)
        elif self.checked is not None:
            keep.add(name)
        self.settings = replace(self.settings, exclude=sorted(exclude), keep=sorted(keep))

    def removal_order(self) -> list[int]:
        """The photos that a published algorithm removed, also those that were kept by hand."""
        steps = self.report.steps if self.report else ()
        return [step.removed for step in steps[:-1]]

    def stop_removing_after(self, count: int) -> None:
        """Drop the first `count` photos of the removal order, and keep the rest of it."""
        order = [self.names[index] for index in self.removal_order()]
        exclude = [name for name in self.settings.exclude if name not in order]
        keep = {name for name in self.settings.keep if name not in order} | set(order[count:])
        self.settings = replace(self.settings, exclude=exclude, keep=sorted(keep))

    def update_photos(self, capture: Capture, current: str | None = None) -> None:
        """Follow a folder whose shots have changed. The surface stays, marked as out of date."""
        names, current = capture.photos.names, current or self.names[self.frame]
        if self.solved is not None and names != self.names:
            self.photos_changed = True
        if self.thumbnails is not None:
            known = dict(zip(self.names, self.thumbnails, strict=True))
            self.thumbnails = [known.get(name) for name in names]
        self.frame = names.index(current) if current in names else len(names) - 1
        self.capture, self.checked, settings = capture, None, self.settings
        if not {*settings.exclude, *settings.keep, settings.ambient} <= {*names, None, "none"}:
            self.settings = replace(
                settings,
                exclude=[name for name in settings.exclude if name in names],
                keep=[name for name in settings.keep if name in names],
                ambient=settings.ambient if settings.ambient in (*names, "none") else None,
            )

    def replace_photos(self, capture: Capture) -> list[str]:
        """Take edited photos and drop the results. Return, in words, the settings that are lost."""
        assert self.capture is not None
        old, settings, names = self.capture, self.settings, capture.photos.names
        changes: dict[str, Any] = {}
        lost = {
            "your choice of photos": not set(names) & set(old.photos.names)
            and bool(settings.exclude or settings.keep or settings.ambient),
            "the lights": old.light_file != capture.light_file,
            "the mask": old.mask_file != capture.mask_file,
        }
        if names != old.photos.names and not isinstance(settings.lights, str):
            changes["lights"], lost["the lights"] = "auto", True
        if capture.photos.shape[:2] != self.shape:
            shrinking = hypot(*capture.photos.shape[:2]) / hypot(*self.shape)
            changes["focal"] = settings.focal and settings.focal / shrinking
            if settings.circles or settings.highlights:
                changes |= {"sphere": None, "spheres": "auto", "highlights": ()}
                lost["the drawn spheres"] = True
            if settings.outline:
                changes["outline"], lost["the outline"] = (), "mask" not in self.drawn_from
            if settings.scan_points:
                changes["scan_points"], lost["the points on the scan"] = (), True
            if settings.flat or settings.rectangle:
                changes |= {"flat": (), "rectangle": ()}
                lost["the flat parts and rectangles"] = True
            if not isinstance(settings.mask, str):
                changes["mask"], lost["the mask"] = "auto", "mask" not in self.drawn_from
        self.solved = self.renderer = self.result_folder = self.thumbnails = None
        self.drawn_spheres = self.provisional = None
        self.update_photos(capture)
        self.settings = replace(self.settings, **changes, width=self.placed_width)
        return [what for what, is_lost in lost.items() if is_lost]

    def set_width(self, width: float | None) -> None:
        """Set the picture's real width. That only rescales the results, so they stay current."""

        def widened(item: Any) -> Any:
            report = replace(item.report, settings={**item.report.settings, "width": width})
            return replace(item, report=report, settings=replace(item.settings, width=width))

        self.settings = replace(self.settings, width=width)
        if self.checked is not None:
            assessment = self.assessment and widened(self.assessment)
            self.checked = replace(widened(self.checked), assessment=assessment)
        if self.solved is not None:
            maps = self.solved.maps
            if not self.lies_on_scan:
                maps = with_pixel_size(maps, width and width / self.shape[1])
            self.solved = replace(widened(self.solved), maps=maps)


def _agree(first: Settings, second: Settings, names: Iterable[str] | None = None) -> bool:
    def same(name: str) -> bool:
        a, b = getattr(first, name), getattr(second, name)
        if name in ("exclude", "keep", "out_of_reach"):
            return set(a) == set(b)
        # Masks are too large to compare at each redraw, and none is changed in place.
        return a is b if isinstance(a, np.ndarray) or isinstance(b, np.ndarray) else a == b

    return all(map(same, names or (item.name for item in fields(Settings))))
