"""Polynomial texture maps: six coefficients, bottom row first, whose sum runs to 255."""

from pathlib import Path

import numpy as np

from ...core.relighting.fitting import Coding
from ...core.relighting.relightable import Relightable
from .contents import Contents
from .header import CONVERT, Header

_VERSIONS = ("PTM_1.1", "PTM_1.2")
_FORMATS = ("PTM_FORMAT_RGB", "PTM_FORMAT_LRGB", "PTM_FORMAT_JPEG_LRGB")
_TERMS = 6
_PLANES = _TERMS + 3
_PATCH = np.dtype([("index", ">u4"), ("value", "u1")])


class PtmFile:
    """A new RGB file, whose bands of rows may be written in any order, by several threads."""

    def __init__(self, path: Path, shape: tuple[int, int], coding: Coding) -> None:
        self.path, self.shape = path, shape
        scales = " ".join(f"{255 * scale:.8f}" for scale in coding.scale)
        biases = " ".join(str(round(bias)) for bias in (-coding.bias / coding.scale).tolist())
        header = f"PTM_1.2\nPTM_FORMAT_RGB\n{shape[1]}\n{shape[0]}\n{scales}\n{biases}\n"
        self._start = path.write_bytes(header.encode())

    def write(self, top: int, planes: np.ndarray) -> None:
        """Store (rows, cols, 3, 6) bytes."""
        rows, cols = self.shape
        # As items of six bytes, which are copied several times faster than single ones.
        pixels = np.ascontiguousarray(planes).view(f"V{_TERMS}")[::-1]
        with self.path.open("r+b") as file:
            for channel in range(3):
                file.seek(self._start + ((channel + 1) * rows - top - len(planes)) * cols * _TERMS)
                file.write(pixels[:, :, channel].tobytes())


def read_ptm(header: Header) -> Contents:
    """Read the RGB, the LRGB or the JPEG LRGB variant."""
    version = header.word()
    if version not in _VERSIONS:
        raise header.error(f"is an unknown version of .ptm, {version}", CONVERT)
    variant = header.word()
    if variant not in _FORMATS:
        raise header.error(f"is a variant of .ptm that cannot be read, {variant}", CONVERT)
    rows, cols = header.shape()
    scale = np.array(header.numbers(_TERMS, "scales")) / 255
    bias = -np.array(header.numbers(_TERMS, "biases")) * scale
    if variant == "PTM_FORMAT_JPEG_LRGB":
        planes, colour = np.split(_jpeg_planes(header, rows, cols), [_TERMS], -1)
    elif variant == "PTM_FORMAT_RGB":
        header.require(rows * cols * 3 * _TERMS, min(rows, cols) * 3 * _TERMS)
        blocks = np.moveaxis(header.coefficients(3, rows, cols, _TERMS), 0, 2)
        return Contents(Relightable("ptm", blocks[::-1], scale, bias), tuple(header.notes))
    else:
        header.require(rows * cols * _PLANES, min(rows, cols) * _PLANES)
        if version == "PTM_1.1":
            planes, colour = np.split(header.coefficients(1, rows, cols, _PLANES)[0], [_TERMS], -1)
        else:
            planes = header.coefficients(1, rows, cols, _TERMS)[0]
            colour = header.colours(rows, cols)
    image = Relightable("ptm", planes[::-1, :, None], scale, bias, colour[::-1])
    return Contents(image, tuple(header.notes))


def _jpeg_planes(header: Header, rows: int, cols: int) -> np.ndarray:
    """Each plane is a JPEG, maybe of its difference from another, with patches for bad pixels."""
    header.numbers(1, "quality")
    inverted, _, _, ranks, references, lengths, patch_lengths = (
        header.integers(_PLANES, "table of planes") for _ in range(7)
    )
    if not set(inverted) <= {0, 1}:
        raise header.error("is a variant of .ptm with an unknown transform of its planes", CONVERT)
    order = np.argsort(ranks, kind="stable").tolist()
    if min(lengths) < 1 or min(patch_lengths) < 0 or any(
        references[plane] not in (-1, *order[:place]) for place, plane in enumerate(order)
    ):  # fmt: skip
        raise header.error("has a damaged header: its table of planes contradicts itself")
    header.require(sum(lengths) + sum(patch_lengths))
    planes, patches = [], []
    for length, patch_length in zip(lengths, patch_lengths, strict=True):
        planes.append(_decoded(header, header.array(length).tobytes(), rows, cols))
        stored = header.array(patch_length)
        patches.append(stored[: patch_length - patch_length % _PATCH.itemsize].view(_PATCH))
    for plane in order:
        if references[plane] >= 0:
            reference = planes[references[plane]]
            planes[plane] += (255 - reference if inverted[plane] else reference) - np.uint8(128)
        if (patches[plane]["index"] >= rows * cols).any():
            raise header.error("is damaged: it corrects pixels that it does not have")
        planes[plane].flat[patches[plane]["index"]] = patches[plane]["value"]
    return np.stack(planes, -1)


def _decoded(header: Header, jpeg: bytes, rows: int, cols: int) -> np.ndarray:
    import simplejpeg

    try:
        if simplejpeg.decode_jpeg_header(jpeg)[:2] != (rows, cols):
            raise ValueError("it is not of the size that the header claims")
        return simplejpeg.decode_jpeg(jpeg, "GRAY")[..., 0]
    except (ValueError, KeyError) as error:
        raise header.error(f"holds a damaged JPEG plane ({error})") from error
