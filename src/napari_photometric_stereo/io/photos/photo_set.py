"""From a folder's picture files to one set of photos: a file for each shot, of one size."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.surface.normals import MIN_PHOTOS_KNOWN_LIGHTS
from ..names import listed
from .errors import NoPhotosError, UnreadableFileError
from .folders import Listing, skip_note
from .formats import MAX_PIXELS, RAW_SUFFIXES, open_pictures, require_within_limits
from .formats.base import Picture
from .formats.raw import Raw, with_one_white_balance
from .inspection import damage_in, is_quick_to_inspect, preview_of, suspects
from .orientation import by_content, by_tags, orientation_notes
from .sequences import FilePhotos, PicturePhotos, file_names, frame_names
from .shots import Shot, best_files, group_shots, in_shooting_order, shot_name

Unreadable = dict[Path, UnreadableFileError]


@dataclass(frozen=True)
class ChosenPhotos:
    """The photos of a capture, and how they were arrived at.

    Attributes
    ----------
    shots
        The photos' names, and in their places those of shots that had to be left out.
    is_inspected
        Whether every photo has been decoded, so that no damage or turn can still come to light.
    """

    photos: PicturePhotos
    notes: list[str]
    shots: tuple[str, ...] = ()
    unreadable: Unreadable = field(default_factory=dict)
    is_inspected: bool = True


def choose_photos(listing: Listing, suffix: str | None, *, inspect: bool) -> ChosenPhotos:
    """The photos among a folder's pictures, in the format `suffix` if there is a choice."""
    require_within_limits(listing.folder.name, len({path.stem for path in listing.photos}))
    shots = group_shots(listing.photos)
    suffix, mask_notes = (suffix, []) if suffix else _format_of_mask(listing, shots)
    unreadable: Unreadable = {}
    while True:  # a file that fails may bring the other file of its shot into play
        paths = best_files(shots, unreadable, suffix)
        wanted = [path for path in paths if shot_name(path) not in listing.skipped_shots]
        contents, errors = _contents(path for path in wanted if path not in unreadable)
        singles = [pictures[0] for pictures in contents.values() if len(pictures) == 1]
        if singles and not errors:
            pictures, size_notes = _of_one_size(singles, [p.path.name for p in singles])
            is_inspected = inspect or is_quick_to_inspect(pictures) or None in by_tags(pictures)
            errors = damage_in(pictures) if is_inspected else _likely_damage(pictures)
            errors += damage_in(_strays(singles, pictures))  # an odd size may be a false one
        if not errors:
            break
        unreadable |= {error.path: error for error in errors}

    notes = _file_notes(listing, paths, wanted, unreadable) + mask_notes
    if tables := [path for path, pictures in contents.items() if not pictures]:
        notes.append(skip_note(tables, "not a picture"))
    stacks = [path for path, pictures in contents.items() if len(pictures) > 1]
    if stacks and len(singles) < MIN_PHOTOS_KNOWN_LIGHTS:
        return _only_stack(listing, stacks, singles, notes)
    if not singles and unreadable:
        raise NoPhotosError(str(unreadable[min(unreadable, key=listing.photos.index)]))
    if not singles:
        raise NoPhotosError(f"{listing.folder} holds no photos. {' '.join(notes)}")
    if stacks:
        notes.append(skip_note(stacks, "a stack of photos, to be opened on its own"))

    by_path = {picture.path: picture for picture in pictures}
    places = [p for p in paths if p in by_path or p in unreadable or p not in wanted]
    places, order_notes = in_shooting_order(places)
    names = dict(zip(places, file_names(places), strict=True))
    pictures = [by_path[path] for path in places if path in by_path]
    turns, turn_notes = _orientations(pictures, names, is_inspected=is_inspected)
    kept = [picture for picture in pictures if turns[picture.path]]
    photos = FilePhotos(
        [picture.path for picture in kept],
        kept,
        [turns[picture.path] or 1 for picture in kept],
        [names[picture.path] for picture in kept],
    )
    notes += size_notes + order_notes + turn_notes
    return ChosenPhotos(photos, notes, tuple(names.values()), unreadable, is_inspected)


def stack_photos(pages: Sequence[Picture]) -> ChosenPhotos:
    """The photos among the pages of one file."""
    names = dict(zip(pages, frame_names(len(pages)), strict=True))
    kept, notes = _of_one_size(pages, list(names.values()))
    turns = by_tags(kept)
    if sideways := [names[page] for page, turn in zip(kept, turns, strict=True) if not turn]:
        notes.append(f"Skipped {listed(sideways)}: turned on its side; turn it back to use it.")
    kept = [page for page, turn in zip(kept, turns, strict=True) if turn]
    photos = PicturePhotos(kept, [names[page] for page in kept])
    return ChosenPhotos(photos, notes + orientation_notes(kept))


def _only_stack(
    listing: Listing, stacks: list[Path], singles: list[Picture], notes: list[str]
) -> ChosenPhotos:
    if len(stacks) > 1:
        raise PhotometricStereoError(
            f"{listing.folder} holds several stacks of photos: {listed(stacks)}. Give one of them."
        )
    if singles:
        notes.append(skip_note([p.path for p in singles], f"not part of {stacks[0].name}"))
    chosen = stack_photos(open_pictures(stacks[0]))
    return replace(chosen, notes=notes + chosen.notes)


def _contents(paths: Iterable[Path]) -> tuple[dict[Path, list[Picture]], list[UnreadableFileError]]:
    contents, errors = {}, []
    for path in paths:
        try:
            contents[path] = open_pictures(path)
        except UnreadableFileError as error:
            errors.append(error)
    return contents, errors


def _strays(singles: Sequence[Picture], kept: Sequence[Picture]) -> list[Picture]:
    paths = {picture.path for picture in kept}
    return [p for p in singles if p.path not in paths and math.prod(p.shape[:2]) <= MAX_PIXELS]


def _likely_damage(pictures: Sequence[Picture]) -> list[UnreadableFileError]:
    """What can be found without decoding every photo."""
    try:
        with_one_white_balance(pictures)
    except UnreadableFileError as error:  # if LibRaw cannot unpack one, it may unpack none
        return damage_in([picture for picture in pictures if isinstance(picture, Raw)]) or [error]
    return damage_in(suspects(pictures))


def _file_notes(
    listing: Listing, best: Sequence[Path], wanted: Sequence[Path], unreadable: Unreadable
) -> list[str]:
    notes, used = [], set(best)
    if doubles := [path for path in listing.photos if path not in used and path not in unreadable]:
        reason = "the same shot is there in another format (give one such file to use its format)"
        notes.append(skip_note(doubles, reason))
    if marked := [path for path in best if path not in wanted]:
        notes.append(skip_note(marked, "marked as skipped or hidden in the RelightLab project"))
    by_cause = defaultdict(list)
    for path in filter(unreadable.__contains__, listing.photos):
        error = unreadable[path]
        by_cause[error.cause, error.way_out, path in used].append(path)
    for (cause, way_out, is_lost), paths in by_cause.items():
        if is_lost:  # each is named, as each has to be copied again
            notes.append(f"Skipped {listed(paths, most=20)}: {cause}. {way_out}.")
        else:
            instead = "Another file of the same shot is used instead"
            notes.append(f"Skipped {listed(paths)}: {cause}. {instead}. {way_out}.")
    return notes


def _format_of_mask(listing: Listing, shots: Sequence[Shot]) -> tuple[str | None, list[str]]:
    """A mask painted on a camera's JPEG fits that exactly, with the lens corrections in it."""
    pairs = [s for s in shots if len(s) > 1 and any(p.suffix.lower() in RAW_SUFFIXES for p in s)]
    if not pairs or not listing.masks:
        return None, []
    contents, _ = _contents([listing.masks[0], *pairs[0]])
    sizes = {path: sorted(found[0].shape[:2]) for path, found in contents.items() if found}
    fitting = [p for p in pairs[0] if p in sizes and sizes[p] == sizes.get(listing.masks[0])]
    if not fitting or any(path.suffix.lower() in RAW_SUFFIXES for path in fitting):
        return None, []
    suffix = best_files([fitting], (), None)[0].suffix.lower()
    return suffix, [
        f"The RAW files were not used, since {listing.masks[0].name} is not their size."
    ]


def _of_one_size(
    pictures: Sequence[Picture], names: Sequence[str]
) -> tuple[list[Picture], list[str]]:
    """The pictures of the commonest size, either way up. RAW loses its margins to join JPEGs."""
    developed = Counter(p.shape[:2] for p in pictures if not isinstance(p, Raw))
    for size, _ in developed.most_common(1):
        pictures = [p.cropped_to(size) if isinstance(p, Raw) else p for p in pictures]
    sizes = [tuple(sorted(picture.shape[:2])) for picture in pictures]
    counts = Counter(sizes)
    usual = max(counts, key=lambda size: (counts[size], size[0] * size[1]))
    kept = [picture for picture, size in zip(pictures, sizes, strict=True) if size == usual]
    strays = [index for index, size in enumerate(sizes) if size != usual]
    rows, cols = kept[0].shape[:2]
    require_within_limits(kept[0].path.name, len(kept), (rows, cols))
    if not strays:
        return kept, []
    if len(kept) < MIN_PHOTOS_KNOWN_LIGHTS <= len(pictures):
        examples = [
            f"{names[index]} is {pictures[index].shape[1]} x {pictures[index].shape[0]}"
            for index in (sizes.index(usual), strays[0])
        ]
        raise PhotometricStereoError(
            f"The photos differ in size: {listed(examples)}. "
            "Export them all with the same crop and scale."
        )
    reason = f"not the size of the other photos ({cols} x {rows})"
    return kept, [f"Skipped {listed(names[index] for index in strays)}: {reason}."]


def _orientations(
    pictures: Sequence[Picture], names: dict[Path, str], *, is_inspected: bool
) -> tuple[dict[Path, int | None], list[str]]:
    tagged, notes = by_tags(pictures), orientation_notes(pictures)
    found = by_content(pictures, [*map(preview_of, pictures)]) if is_inspected else tagged
    turns = {picture.path: turn for picture, turn in zip(pictures, found, strict=True)}
    if turned := [
        names[p] for p, tag in zip(turns, tagged, strict=True) if turns[p] not in (tag, None)
    ]:
        notes.append(f"Turned to match the other photos, as their content shows: {listed(turned)}.")
    if sideways := [names[path] for path, turn in turns.items() if turn is None]:
        notes.append(
            f"Skipped {listed(sideways)}: turned on its side, and neither a tag nor the content "
            "says which way; turn it back to use it."
        )
    return turns, notes
