"""Reading a .ptm or .rti file, whose header and bytes cannot be trusted."""

import math
import os
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...core.errors import PhotometricStereoError
from ..photos.formats import MAX_PIXELS
from .damage import is_metadata, true_width, was_copied_as_text, zeroed_share

_MAX_HEADER_BYTES = 2**16
_MIN_STRAY_BYTES = 3  # an editor may have added a line end
MAX_NUMBER = 1e12  # far beyond any length or scale, and safe to multiply in float32
COPY_AGAIN = "Copy it again from where it came."
CONVERT = "Save it as an HSH .rti or an uncompressed .ptm in the program that made it."
THIRD_ORDER_NOTE = "Its third-order harmonics are left out, which softens highlights."


class Header:
    """Words and numbers, however they are spread over lines; then the bytes that follow."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self.file, self.path = file, path
        self._size = os.fstat(file.fileno()).st_size
        self._words: list[bytes] = []
        self.notes: list[str] = []

    def error(self, cause: str, way_out: str = COPY_AGAIN) -> PhotometricStereoError:
        """What to raise about this file."""
        return PhotometricStereoError(f"{self.path.name} {cause}. {way_out}")

    def word(self) -> str:
        """The next word. Lines that start with # are comments."""
        while not self._words:
            room = _MAX_HEADER_BYTES - self.file.tell()
            line = self.file.readline(room)
            if len(line) == room:
                raise self.error("is not a .ptm or .rti file: it starts with no header")
            if not line.endswith(b"\n"):
                raise self.error("is cut off in its header" if self._size else "is empty")
            self._words = [] if line.startswith(b"#") else line.split()[::-1]
        return ascii(self._words.pop()[:40].decode("latin-1"))[1:-1]

    def numbers(self, count: int, what: str) -> list[float]:
        """The next `count` finite numbers."""
        numbers = []
        for _ in range(count):
            word = self.word()
            try:
                numbers.append(float(word))
            except ValueError:
                numbers.append(math.nan)
            if not abs(numbers[-1]) < MAX_NUMBER:
                raise self.error(f"has a damaged header: '{word}' cannot be its {what}")
        return numbers

    def integers(self, count: int, what: str) -> list[int]:
        """The next `count` whole numbers."""
        numbers = self.numbers(count, what)
        if not all(number.is_integer() for number in numbers):
            raise self.error(f"has a damaged header: its {what} is not in whole numbers")
        return [int(number) for number in numbers]

    def shape(self) -> tuple[int, int]:
        """Rows and columns, from the next width and height."""
        cols, rows = self.integers(2, "size")
        if min(rows, cols) < 1:
            raise self.error(f"has a damaged header: it claims {cols} x {rows} pixels")
        if rows * cols > MAX_PIXELS:
            raise self.error(
                f"claims {cols} x {rows} pixels, and the limit is {MAX_PIXELS // 10**6} megapixels",
                "If that is its true size, crop it; if not, copy it again.",
            )
        return rows, cols

    def require(self, count: int, line: float = math.inf) -> None:
        """Raise, before any memory is taken, unless so many bytes are left, and no more pixels.

        `line` is the bytes of the picture's shorter side: what a size that is one off would leave.
        """
        start = self.file.tell()
        surplus = self._size - start - count
        if surplus < 0:
            raise self.error(
                f"is cut off: it has {self._size:,} of its {start + count:,} bytes",
                "It is half copied, was sent as text, or its header gives a wrong size. "
                + COPY_AGAIN,
            )
        if not surplus:
            return
        if was_copied_as_text(self.file, count, surplus):
            raise self.error(
                "was copied in text mode, which changed its bytes",
                "Copy it again in binary mode, or inside a zip file.",
            )
        self.file.seek(start + count)
        is_harmless = surplus < _MIN_STRAY_BYTES or is_metadata(self.file)
        self.file.seek(start)
        if not is_harmless and surplus >= line:
            raise self.error(
                f"has {surplus:,} bytes more than its pixels need, so its header gives a wrong "
                "width or height"
            )
        if not is_harmless:
            self.notes.append(
                f"{self.path.name} ends in {surplus:,} bytes that belong to no pixel. If the "
                "picture looks torn or oddly coloured, it is damaged: copy it again."
            )

    def coefficients(self, pictures: int, rows: int, cols: int, depth: int) -> np.ndarray:
        """The next bytes, if they form whole pictures of this size."""
        values = self.array(pictures, rows, cols, depth)
        if share := zeroed_share(values.reshape(-1, cols, depth)):
            raise self.error(f"is damaged: {share:.0%} of its rows are zeros, as in a broken copy")
        if (width := true_width(values[0])) != cols:
            raise self.error(
                f"has a wrong width in its header: it claims {cols} x {rows} pixels, and they "
                f"form a picture of {width} x {rows * cols // width}"
            )
        return values

    def colours(self, rows: int, cols: int) -> np.ndarray:
        """The next (rows, cols, 3) bytes. Here zeros may be true black, so they get only a note."""
        values = self.array(rows, cols, 3)
        if share := zeroed_share(values):
            self.notes.append(
                f"{share:.0%} of the rows of {self.path.name} are zeros, as in a broken copy. "
                "Unless the picture is black there, copy it again."
            )
        return values

    def array(self, *shape: int) -> np.ndarray:
        """The next bytes, once `require` has found them there."""
        values = np.empty(shape, np.uint8)
        if self.file.readinto(values.reshape(-1).data) != values.size:  # type: ignore[attr-defined]
            raise self.error("was cut off while it was read")
        return values

    def coding(self, values: np.ndarray) -> np.ndarray:
        """Scales or biases that were stored in binary, if they are usable."""
        if not (np.abs(values) < MAX_NUMBER).all():
            raise self.error("is damaged: its scales and biases are not usable numbers")
        return values.astype(float)
