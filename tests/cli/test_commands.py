import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import types
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
import trimesh

from napari_photometric_stereo.cli import checking, commands, main
from napari_photometric_stereo.cli.flags import settings_from
from napari_photometric_stereo.core.grid import degrees_between
from napari_photometric_stereo.io.lights.lp_export import write_lp
from napari_photometric_stereo.pipeline.loading import load

COMMAND = "from napari_photometric_stereo.cli import main; main()"
UNCALIBRATED = "--estimator=hayakawa", "--tone=linear"  # quick, where lights do not matter
posix_only = pytest.mark.skipif(
    os.name != "posix", reason="needs POSIX names, signals or terminals"
)


@pytest.fixture
def run(monkeypatch, capsys):
    """Run the command in this process; return its exit code, stdout and stderr."""
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(commands, "_has_screen", lambda: False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["photostereo", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def lit_photos(hill, save_photos):
    """Write a capture with a light file."""

    def save(name="capture"):
        folder = save_photos(hill.photos, name)
        write_lp(folder / "dome.lp", {f"{n}.png": d for n, d in enumerate(hill.directions, 1)})
        return folder

    return save


def test_check_says_what_goes_and_which_lights_are_in_use(run, lit_photos):
    photos = lit_photos()
    (photos / "diary.odt").write_text("")
    code, out, err = run("check", photos, "--exclude", "2.png", "--method", "none")
    assert code == 0
    assert out.startswith("capture: good. 11 of 12 photos are kept.")
    assert "- Drop 2.png: " in out
    assert "dome.lp" in out.partition("- Lights: ")[2]
    assert ("diary.odt" in out, err.count("diary.odt")) == (False, 1)


def test_json_alone_is_on_stdout_and_every_flag_arrives(run, lit_photos, tmp_path):
    flags = "--exclude 2.png --exclude 3.png --keep 4.png --width 48 --invert --tone linear"
    flags += " --method alg1 --mask none --integrator poisson --elevation 50"
    code, out, _ = run(
        "check", lit_photos(), "--json", "--save-kept", tmp_path / "k", *flags.split()
    )
    report = json.loads(out, parse_constant=pytest.fail)
    assert (code, report["format"]) == (0, 1)
    expected = {"exclude": ["2.png", "3.png"], "keep": ["4.png"], "width": 48, "invert": True}
    expected |= {"tone": "linear", "method": "alg1", "mask": "none", "integrator": "poisson"}
    assert report["settings"] == report["settings"] | expected | {"elevation": 50}
    kept = {frame["name"] for frame in report["frames"] if frame["kept"]}
    assert {path.name for path in (tmp_path / "k").glob("*.png")} == kept


def test_reconstruct_writes_the_maps(run, hill, lit_photos, tmp_path):
    flags = ["--mesh-format", "stl", "--faces", 2, "--normal-map", "directx"]
    out = tmp_path / "out"
    assert run("reconstruct", lit_photos(), "-o", out, "--save-kept", out / "kept", *flags)[0] == 0
    normals = imagecodecs.imread(out / "normals.png") / 65535 * 2 - 1
    height = tifffile.imread(out / "height.tif")
    assert degrees_between(normals, hill.normals).mean() < 0.5
    assert (height.dtype, height.shape) == (np.float32, hill.height.shape)
    assert (out / "mesh.stl").stat().st_size == 84 + 2 * 50
    assert (out / "normals-directx.png").exists() and (out / "kept/1.png").exists()


def test_an_unusable_set_is_saved_with_a_warning(run, lit_photos, tmp_path, monkeypatch):
    assess = checking.assess

    def condemn(*arguments):
        assessment = assess(*arguments)
        object.__setattr__(assessment.report, "verdict", "unusable")
        return assessment

    monkeypatch.setattr(checking, "assess", condemn)
    code, _, err = run("reconstruct", lit_photos(), "-o", tmp_path / "out", *UNCALIBRATED)
    assert (code, load(tmp_path / "out").report.verdict) == (0, "unusable")
    assert err.splitlines()[-1].startswith("WARNING: capture is unusable.")


def test_an_occupied_folder_is_refused_before_the_work(run, lit_photos, tmp_path, monkeypatch):
    photos, out = lit_photos(), tmp_path / "out"
    assert run("reconstruct", photos, "-o", out, *UNCALIBRATED)[0] == 0
    assert run("reconstruct", photos, "-o", out, "--overwrite", *UNCALIBRATED)[0] == 0
    monkeypatch.setattr(checking, "read_working_copy", lambda *_: pytest.fail("the work began"))
    new = tmp_path / "new"
    for flags, message in [
        (["-o", out], "already holds a result"),
        (["-o", photos, "--overwrite"], "holds the photos"),
        (["-o", new, "--save-kept", out], "not empty"),
        (["-o", new, "--save-kept", new], "a folder of their own"),
    ]:
        code, _, err = run("reconstruct", photos, *flags)
        assert code == 1 and message in err


def test_a_batch_goes_on_and_namesakes_stay_apart(run, lit_photos, tmp_path):
    for site in ("east", "west", "empty"):
        (tmp_path / site).mkdir()
    east, west = lit_photos("east/wall"), lit_photos("west/wall")
    captures = east, tmp_path / "empty", west, east
    code, _, err = run("reconstruct", *captures, "-o", tmp_path / "out", *UNCALIBRATED)
    assert code == 1 and "1 of 3 captures failed" in err
    found = {out.name: load(out).sources.path("photos") for out in (tmp_path / "out").glob("*/")}
    assert found == {"east-wall": east, "west-wall": west}


def test_exit_codes(run, tmp_path):
    code, out, err = run("check", tmp_path, "--json")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert run("check", tmp_path, "--method", "alg3")[0] == 2
    assert run("check", tmp_path, "--width", "0")[0] == 2
    assert run("reconstruct", tmp_path)[0] == 2
    code, _, err = run("view")
    assert code == 1 and "no screen" in err


def test_view_opens_a_capture_or_a_result(run, lit_photos, tmp_path, monkeypatch):
    photos, opened = lit_photos(), []
    run("reconstruct", photos, "-o", tmp_path / "out", *UNCALIBRATED)
    window = types.SimpleNamespace(launch=lambda what, **how: opened.append(what))
    monkeypatch.setitem(sys.modules, "napari_photometric_stereo.plugin.launch", window)
    monkeypatch.setattr(commands, "_has_screen", lambda: True)
    assert [run("view", *given)[0] for given in ([photos], [tmp_path / "out"], [])] == [0, 0, 0]
    assert (opened[0].path, *opened[1:]) == (photos, tmp_path / "out", None)


def test_help_needs_nothing_heavy():
    heavy = {"napari", "qtpy", "scipy", "trimesh", "jinja2", "tifffile", "imagecodecs", "dask"}
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    command = [sys.executable, "-c", listing + COMMAND, "reconstruct", "--help"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Recover and save the surface" in printed
    assert not heavy & set(printed.splitlines()[-1].split())


@posix_only
def test_names_stay_text_on_an_ascii_console(hill, save_photos):
    photos, name = save_photos(hill.photos, "[red]tomb"), "[b]<i>é\x1b[2J\n.png"
    (photos / "12.png").rename(photos / name)
    flags = ["--exclude", name, "--method", "none", *UNCALIBRATED]
    command = [sys.executable, "-c", COMMAND, "check", photos, *flags]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert done.stdout.startswith(b"[red]tomb: ")
    assert rb"Drop [b]<i>\xe9\x1b[2J\n.png: " in done.stdout
    assert b"\x1b" not in done.stdout + done.stderr


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_bars_on_a_terminal_and_a_clean_stop(lit_photos, tmp_path, stop):
    import pty

    stop_while_writing = (
        "import os, signal, tifffile; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"tifffile.imwrite = lambda *a, **k: first and os.kill(first.pop(), signal.{stop});"
        "first = [os.getpid()];"
    )
    command = [sys.executable, "-c", stop_while_writing + COMMAND, "reconstruct", lit_photos()]
    command += UNCALIBRATED
    screen, terminal = pty.openpty()
    settings = {"stdout": subprocess.DEVNULL, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([*command, "-o", tmp_path / "out"], stderr=terminal, **settings) as child:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:
            while chunk := stream.read(4096):
                shown += chunk
    assert child.returncode == 130
    assert b"Writing the result" in shown and b"Stopped." in shown and b"Traceback" not in shown
    assert [path.name for path in tmp_path.iterdir()] == ["capture"]


def test_shapes_are_given_as_text():
    flags = {
        "outline": ["0,0 9, 0 9,9.5", "1,1;2,1;2,2"],
        "spheres": "10,20,5 30,40,6",
        "highlights": ["a=b.jpg=1,2", "3:c.jpg=none", "1:2:d.jpg=3,4"],
    }
    settings = settings_from(flags)
    assert settings.outline == (((0, 0), (9, 0), (9, 9.5)), ((1, 1), (2, 1), (2, 2)))
    assert settings.spheres == ((10, 20, 5), (30, 40, 6))
    assert settings.highlights == ({"a=b.jpg": (1, 2), "2:d.jpg": (3, 4)}, {}, {"c.jpg": None})


@pytest.mark.parametrize(
    "flag",
    ["--outline=1,2 3", "--outline=1,2 3,4", "--spheres=1,2", "--spheres=", "--spheres=1,2,nan",
     "--highlights=a.jpg", "--highlights=a.jpg=1,x", "--part=0"],
)  # fmt: skip
def test_a_malformed_shape_is_a_usage_error(run, tmp_path, flag):
    assert run("check", tmp_path, flag)[0] == 2


@posix_only
def test_watch_prints_a_report_a_line_and_announces_a_misfire(hill, lit_photos, tmp_path):
    shot, folder = lit_photos(), tmp_path / "tethered"
    folder.mkdir()
    command = [sys.executable, "-c", COMMAND, "watch", folder, "--json", "--tone", "linear"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with subprocess.Popen(command, env=buffered, **pipes) as child:

        def report_of(count):
            reports = map(json.loads, child.stdout)
            return next(report for report in reports if len(report["frames"]) == count)

        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            empty = report_of(0)
            for path in sorted(shot.iterdir(), reverse=True):
                if path.name != "12.png":
                    path.rename(folder / path.name)
            sound = report_of(11)
            imagecodecs.imwrite(folder / "12.png", np.uint16(100 * hill.photos[11]))
            spoiled = report_of(12)
            announced = next(line for line in child.stderr if "!" in line)
        finally:
            watchdog.cancel()
            child.terminate()
            child.communicate()
    assert (empty["verdict"], empty["findings"][0]["code"]) == ("unusable", "too-few-photos")
    assert empty.keys() == sound.keys() and sound["verdict"] == "good"
    assert spoiled["frames"][11]["faults"] == ["misfire"]
    assert announced.startswith("NO FLASH! 12.png: ") and child.returncode == 130


def test_a_relightable_image_goes_out_and_comes_back_in(run, hill, lit_photos, tmp_path):
    out, again = tmp_path / "out", tmp_path / "again"
    flags = "--relightable rti --relightable ptm --width 96 --solid 2 --mesh-format stl"
    assert run("reconstruct", lit_photos(), "-o", out, *flags.split())[0] == 0
    assert trimesh.load(out / "mesh.stl").is_watertight
    files = [out / "relightable.rti", out / "relightable.ptm"]
    code, printed, _ = run("check", files[0])
    assert code == 0 and "[no-photos]" in printed and "kept" not in printed
    assert json.loads(run("check", files[1], "--json")[1])["frames"] == []
    assert run("reconstruct", *files, "-o", again)[0] == 0
    for name in ("relightable-1", "relightable-2"):
        normals = load(again / name).maps.normals
        assert np.corrcoef(normals[..., 1].ravel(), hill.normals[..., 1].ravel())[0, 1] > 0.95
    code, _, err = run("check", files[0], "--save-kept", tmp_path / "kept")
    assert code == 1 and "no photos to keep" in err
    for flag in ("--relightable=gif", "--solid=0"):
        assert run("reconstruct", files[0], "-o", tmp_path / "no", flag)[0] == 2


def test_a_figure_is_lit_from_where_it_is_asked(run, tmp_path):
    stored = Path(__file__).parents[1] / "data/format-1/result"
    picture, plain = tmp_path / "figure.png", ["--no-scale-bar", "--no-light-mark", "--shadows", 0]
    assert run("figure", stored, "-o", picture, "--light", 90, 50, *plain)[0] == 0
    maps, drawn = load(stored).maps, imagecodecs.imread(picture)[..., 0]
    assert np.corrcoef(drawn[maps.mask], maps.normals[maps.mask] @ [0, 0.64, 0.77])[0, 1] > 0.95
    code, _, err = run("figure", stored, "-o", picture)
    assert code == 1 and "figure.png" in err
    assert run("figure", stored, "-o", picture, "--overwrite", "--view", "openness")[0] == 0
    for flags in ("--view x", "--view height --shininess 9", "--light 0 91", "--shadows 2"):
        assert run("figure", stored, "-o", tmp_path / "no.png", *flags.split())[0] == 2
