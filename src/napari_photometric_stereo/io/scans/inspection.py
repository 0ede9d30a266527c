"""What a scan's size and header tell before it is read: is it whole, and within the limits?"""

import json
import re
import struct
from pathlib import Path

from ...core.errors import PhotometricStereoError

MAX_BYTES = 2 * 2**30
MAX_ELEMENTS = 30_000_000  # points, or faces: reading so many takes about 4 GiB

_HEAD_BYTES = 2**16
_STL_HEADER, _STL_FACE = 84, 50  # bytes
_LEAST_ITEMS = {b"vertex_indices": 3, b"vertex_index": 3, b"texcoord": 6}  # of a PLY's triangle
_COMPRESSIONS = {"KHR_draco_mesh_compression": "Draco", "EXT_meshopt_compression": "meshopt"}
_SMALLER = "Crop it to the carving's surroundings, or decimate it: a coarse scan is enough."


def inspect_scan(path: Path) -> None:
    """Raise with the cause if the file cannot be a whole scan of a size that we read."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise PhotometricStereoError(f"{path.name} cannot be read: {error.strerror}.") from error
    if size == 0:
        raise PhotometricStereoError(f"{path.name} is empty. Copy or export it again.")
    if size > MAX_BYTES:
        raise PhotometricStereoError(
            f"{path.name} is too large: {size / 2**30:.1f} GiB, and the limit is "
            f"{MAX_BYTES // 2**30} GiB. {_SMALLER}"
        )
    inspections = {".ply": _ply, ".stl": _stl, ".glb": _glb, ".las": _las, ".laz": _las}
    if inspect := inspections.get(path.suffix.lower()):
        inspect(path, head, size)


def require_count(path: Path, count: int, what: str) -> None:
    """Refuse more than `MAX_ELEMENTS` points or faces."""
    if count > MAX_ELEMENTS:
        raise PhotometricStereoError(
            f"{path.name} is too large: {count:,} {what}, and the limit is {MAX_ELEMENTS:,}. "
            + _SMALLER
        )


def cut_off(path: Path, evidence: str) -> PhotometricStereoError:
    """The error for a file that ends early."""
    return PhotometricStereoError(f"{path.name} is cut off: {evidence}. Copy or export it again.")


def ply_counts(head: bytes) -> dict[str, int]:
    """How many of each element a PLY header announces."""
    found = re.findall(rb"^element\s+(\w+)\s+(\d+)", head.partition(b"end_header")[0], re.M)
    return {name.decode(): int(count) for name, count in found}


def _require_size(path: Path, size: int, needed: int) -> None:
    if size < needed:
        raise cut_off(path, f"it has {size:,} bytes, and its header announces at least {needed:,}")


def _require_mark(path: Path, head: bytes, mark: bytes) -> None:
    if not head.removeprefix(b"\xef\xbb\xbf").lower().startswith(mark):
        raise PhotometricStereoError(
            f"{path.name} is not a {path.suffix[1:].upper()} file, whatever its name says. "
            "Export the scan again."
        )


def _ply(path: Path, head: bytes, size: int) -> None:
    _require_mark(path, head, b"ply")
    header, end, _ = head.partition(b"end_header")
    if not end:
        raise cut_off(path, "its header has no end")
    counts = ply_counts(head)
    require_count(path, counts.get("vertex", 0), "points")
    require_count(path, counts.get("face", 0), "faces")
    if re.search(rb"^format\s+ascii", header, re.M):
        with path.open("rb") as file:
            lines = sum(part.count(b"\n") for part in iter(lambda: file.read(2**22), b""))
        if lines < header.count(b"\n") + sum(counts.values()):
            raise cut_off(path, "it has fewer lines than its header announces")
        return
    needed, count = len(header), 0
    for words in map(bytes.split, header.splitlines()):
        if len(words) == 3 and words[0] == b"element" and words[2].isdigit():
            count = int(words[2])
        elif len(words) == 3 and words[0] == b"property":
            needed += count * _ply_bytes(words[1])
        elif len(words) == 5 and words[0] == b"property":  # a list
            items = _LEAST_ITEMS.get(words[4], 0)
            needed += count * (_ply_bytes(words[2]) + items * _ply_bytes(words[3]))
    _require_size(path, size, needed)


def _ply_bytes(kind: bytes) -> int:
    bits = re.search(rb"\d+", kind)
    sizes = {b"char": 1, b"short": 2, b"double": 8}
    return int(bits[0]) // 8 if bits else sizes.get(kind.removeprefix(b"u"), 4)


def _stl(path: Path, head: bytes, size: int) -> None:
    if head.lstrip().lower().startswith(b"solid") and b"\0" not in head:
        with path.open("rb") as file:
            file.seek(max(size - 1024, 0))
            if b"endsolid" not in file.read().lower():
                raise cut_off(path, "it does not end with endsolid")
        return
    _require_size(path, size, _STL_HEADER)
    (faces,) = struct.unpack_from("<I", head, _STL_HEADER - 4)
    _require_size(path, size, _STL_HEADER + _STL_FACE * faces)
    require_count(path, faces, "faces")


def _glb(path: Path, head: bytes, size: int) -> None:
    _require_mark(path, head, b"gltf")
    _require_size(path, size, 20)
    length, text_length = struct.unpack_from("<II", head, 8)
    _require_size(path, size, length)
    with path.open("rb") as file:
        text = file.read(min(20 + text_length, size))[20:]
    try:
        content = json.loads(text)
        required = set(content.get("extensionsRequired", ()))
        parts = [part for mesh in content.get("meshes", ()) for part in mesh["primitives"]]
        counts = [accessor["count"] for accessor in content.get("accessors", ())]
        points = sum(counts[part["attributes"]["POSITION"]] for part in parts)
        faces = sum(counts[part["indices"]] for part in parts if "indices" in part) // 3
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise PhotometricStereoError(
            f"{path.name} is damaged: its table of contents cannot be read. Export it again."
        ) from error
    for extension in required & set(_COMPRESSIONS):
        raise PhotometricStereoError(
            f"{path.name} is compressed with {_COMPRESSIONS[extension]}, which cannot be read. "
            "Export it without compression, or as PLY."
        )
    require_count(path, points, "points")
    require_count(path, faces, "faces")


def _las(path: Path, head: bytes, size: int) -> None:
    import laspy

    _require_mark(path, head, b"lasf")
    try:
        with path.open("rb") as file:
            header = laspy.LasHeader.read_from(file)
            file.seek(header.offset_to_point_data)
            (table,) = struct.unpack("<q", file.read(8)) if header.point_count else (0,)
    except (laspy.LaspyException, ValueError, struct.error) as error:
        raise cut_off(path, "it ends before its first point") from error
    require_count(path, header.point_count, "points")
    plain = header.offset_to_point_data + header.point_count * header.point_format.size
    # Compressed points begin with the place of a table that follows them.
    _require_size(path, size, table + 8 if header.are_points_compressed else plain)
