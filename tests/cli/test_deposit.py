import pytest
from typer.testing import CliRunner

import napari_photometric_stereo as ps
from napari_photometric_stereo.cli.commands import app
from napari_photometric_stereo.io.lights.lp_export import write_lp


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_a_described_capture_goes_from_photos_to_a_deposit(hill, save_photos, tmp_path):
    photos, out, sheet = save_photos(hill.photos), tmp_path / "out", tmp_path / "list.csv"
    write_lp(photos / "dome.lp", {f"{n}.png": d for n, d in enumerate(hill.directions, 1)})
    sheet.write_text("folder;width\ncapture;4,8 cm\n")
    flags = ["--describe=creator=Team A", "--describe=Creator=Team B", "--describe=sum=1+1=2"]
    made = run(
        "reconstruct", photos, "-o", out, "--estimator=hayakawa", "--spreadsheet", sheet, *flags
    )
    assert made.exit_code == 0
    packed = run("deposit", out, "-o", tmp_path / "bag", "--describe=license=CC0", "--add", sheet)
    assert packed.exit_code == 0 and "has no site" in packed.output
    loaded = ps.load(tmp_path / "bag/data/result")
    assert loaded.description == {"creator": "Team A; Team B", "licence": "CC0", "sum": "1+1=2"}
    assert loaded.maps.pixel_mm == 0.5 and (tmp_path / "bag/data/documents/list.csv").is_file()


@pytest.mark.parametrize("entry", ["Luine", " =Luine"])
def test_a_description_without_its_key_is_a_usage_error(entry):
    refused = run("reconstruct", "photos", "-o", "out", "--describe", entry)
    assert refused.exit_code == 2 and "KEY=VALUE" in refused.output
