"""The manifest. A link would not survive a clone on Windows, so it is there twice."""

import subprocess
import sys
from importlib import resources
from pathlib import Path

from npe2 import PluginManifest

import napari_photometric_stereo

PACKAGED = Path(napari_photometric_stereo.__file__).with_name("napari.yaml")


def test_the_packaged_manifest_is_a_real_copy_of_the_one_at_the_top():
    top = Path(__file__).parents[2] / "napari.yaml"
    assert not PACKAGED.is_symlink() and not top.is_symlink()
    assert PACKAGED.read_text() == top.read_text(), f"copy {top} over {PACKAGED}"


def test_npe2_finds_the_manifest_valid_and_can_import_all_that_it_names():
    """napari itself only logs a warning for a bad one."""
    command = [sys.executable, "-m", "npe2", "validate", str(PACKAGED), "--imports"]
    run = subprocess.run(
        command, capture_output=True, text=True, encoding="utf-8", errors="replace"
    )
    assert run.returncode == 0 and "valid!" in run.stdout, run.stdout + run.stderr


def test_the_icon_is_in_the_package():
    package, name = PluginManifest.from_file(PACKAGED).icon.split(":")
    assert resources.files(package).joinpath(name).read_text().startswith("<svg")
