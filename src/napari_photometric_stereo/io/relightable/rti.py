"""The .rti files of RTIViewer and RelightLab: hemispherical harmonics, top row first."""

from pathlib import Path

import numpy as np

from ...core.relighting.fitting import Coding
from ...core.relighting.relightable import Relightable
from .contents import Contents
from .header import CONVERT, THIRD_ORDER_NOTE, Header

_HSH = 3
_OTHER_TYPES = {"1": "polynomials", "2": "spherical harmonics", "4": "adaptive polynomials"}
_TERMS = {1: 4, 2: 9, 3: 16, 4: 4, 9: 9, 16: 16}  # early files give the order in their place
_USED_TERMS = 9


class RtiFile:
    """A new file, whose bands of rows may be written and read in any order, by several threads."""

    def __init__(self, path: Path, shape: tuple[int, int], coding: Coding) -> None:
        self.path, self.shape, self.coding = path, shape, coding
        terms = len(coding.scale)
        header = f"#HSH1.2\n{_HSH}\n{shape[1]} {shape[0]} 3\n{terms} 2 1\n".encode()
        header += np.array([255 * coding.scale, coding.bias], "<f4").tobytes()
        path.write_bytes(header)
        self._start, self._row_bytes = len(header), shape[1] * 3 * terms

    def write(self, top: int, planes: np.ndarray) -> None:
        """Store (rows, cols, 3, terms) bytes."""
        with self.path.open("r+b") as file:
            file.seek(self._start + top * self._row_bytes)
            file.write(np.ascontiguousarray(planes).data)

    def read(self, rows: slice) -> np.ndarray:
        """What was written."""
        count, offset = rows.stop - rows.start, self._start + rows.start * self._row_bytes
        planes = np.fromfile(self.path, np.uint8, count * self._row_bytes, offset=offset)
        return planes.reshape(count, self.shape[1], 3, -1)


def read_rti(header: Header) -> Contents:
    """Read harmonics of the first, second or third order."""
    kind = header.word()
    if not kind.isdigit():
        raise header.error(
            "is not a .ptm or .rti file: it does not start like either", "Check what made it."
        )
    if kind != str(_HSH):
        name = _OTHER_TYPES.get(kind, "unknown")
        raise header.error(f"is an .rti of type {kind} ({name}), and only HSH is read", CONVERT)
    rows, cols = header.shape()
    channels, count, _, size = header.integers(4, "channels and terms")
    if channels not in (1, 3) or count not in _TERMS or size != 1:
        raise header.error(
            f"is an unknown variant of .rti, with {channels} channels and {count} terms of "
            f"{size} bytes",
            CONVERT,
        )
    terms = _TERMS[count]
    header.require((8 + rows * cols * channels) * terms, min(rows, cols) * channels * terms)
    scale, bias = header.coding(header.array(2, terms, 4).view("<f4")[..., 0])[:, :_USED_TERMS]
    planes = header.coefficients(1, rows, cols, channels * terms)
    planes = planes.reshape(rows, cols, channels, terms)[..., :_USED_TERMS]
    # The harmonics are orthogonal, so the first nine are the nearest image of second order.
    notes = (*header.notes, *[THIRD_ORDER_NOTE] * (terms > _USED_TERMS))
    return Contents(Relightable("hsh", planes, scale / 255, bias), notes)
