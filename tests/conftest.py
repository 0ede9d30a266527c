import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from PIL import Image

from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.grid import (
    coordinates,
    directions_from_angles,
    normals_from_height,
)
from napari_photometric_stereo.core.paper.forward import render
from tests.shooting import AROUND

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_captures():
    """The folder of real captures; tests that need it are skipped without it."""
    if not os.environ.get("PHOTOSTEREO_CAPTURES"):
        pytest.skip("set PHOTOSTEREO_CAPTURES to a folder of real captures")
    return Path(os.environ["PHOTOSTEREO_CAPTURES"])


@pytest.fixture(scope="session")
def hill():
    """An ideal 72 x 96 scene with no symmetry: its summit is up and right, at row 24, col 66."""
    rows, cols = np.indices((72, 96))
    height = 9 * np.exp(-((rows - 24) ** 2 + (cols - 66) ** 2) / 260)
    height += 4 * np.exp(-((rows - 48) ** 2 / 150 + (cols - 30) ** 2 / 420))
    height += 0.25 * np.sin(cols / 2.3 + np.sin(rows / 4)) * np.cos(rows / 2.9)
    height += 8 * (1 - ((rows - 36) / 60) ** 2 - ((cols - 48) / 70) ** 2)
    albedo = np.where((rows // 18 + cols // 24) % 2, 0.6, 0.8)
    directions = directions_from_angles(np.arange(12) * 30.0, np.resize([42.0, 55, 70], 12))
    photos = np.array([render(height, albedo, direction) for direction in directions])
    return scenes.Rendering(photos, directions, normals_from_height(height), height, albedo)


@pytest.fixture
def save_photos(tmp_path):
    """Write linear photos in 0..1 as 16-bit 1.png, 2.png, … and return the folder."""

    def save(photos, name="capture"):
        folder = tmp_path / name
        folder.mkdir()
        for index, photo in enumerate(np.clip(photos, 0, 1)):
            Image.fromarray(np.uint16(np.rint(65535 * photo))).save(folder / f"{index + 1}.png")
        return folder

    return save


@pytest.fixture(scope="session")
def wall():
    return scenes.rock_carving(spoil=False, width=240)


@pytest.fixture(scope="session")
def pebble():
    """A dimpled ball on black, painted in patches."""
    x, y = np.meshgrid(*coordinates((120, 120)))
    height = 120 * np.sqrt(np.maximum(0.46**2 - x**2 - y**2, 0))
    height += 0.6 * np.sin(31 * x + 5 * y) * np.sin(27 * y)
    albedo = np.where(np.sin(9 * x + 4 * y) > 0, 0.45, 0.8) * (np.hypot(x, y) < 0.45)
    return scenes.Rendering(np.empty(0), AROUND, normals_from_height(height), height, albedo)
