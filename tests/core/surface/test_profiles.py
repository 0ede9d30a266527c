import numpy as np
import pytest
from scipy import ndimage

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.core.grid import normals_from_height
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.core.surface.profiles import measure_profile, width_from_line
from napari_photometric_stereo.report.measurements import bounded_profile, describe_profile
from napari_photometric_stereo.report.report import Report, Uncertainty

ROWS, COLS = np.indices((60, 301))
ACROSS = np.array([[30, 0], [30, 300]])
SECTIONS = {
    "V": lambda t: np.maximum(1 - np.abs(t), 0),
    "U": lambda t: np.sqrt(np.maximum(1 - t * t, 0)),
    "flat": lambda t: 1.0 * (np.abs(t) < 1),
    "worn": lambda t: np.exp(-((1.7 * t) ** 2)),
}


def maps_of(height, spacing=1.0, **options):
    height = height.astype(np.float32)
    return SurfaceMaps(normals_from_height(height / spacing), height, height, height, **options)


def groove(section="V", centre=170, width=24):
    return -SECTIONS[section]((COLS - centre) / (width / 2))


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("width", [12, 40, 200])
@pytest.mark.parametrize("wall", [(0, 0), (0.1, 0), (0.05, 0.5)])
def test_a_groove_is_measured_from_the_surface_on_either_side(section, width, wall):
    slope, bulge = wall  # the wall rises by `bulge` between the rims
    wall = slope * COLS - bulge * ((COLS - 160) / (width / 2)) ** 2
    profile = measure_profile(maps_of(wall + 2 * groove(section, 160, width)), ACROSS)
    assert profile.kind == "groove"
    assert profile.depth == pytest.approx(2, rel=0.05)
    assert profile.width == pytest.approx(width, rel=0.1)
    drawn = np.isfinite(profile.baseline)
    np.testing.assert_allclose(profile.baseline[drawn], wall[30, drawn], atol=0.1)


@pytest.mark.parametrize("wall", [0.75 * COLS, 0.75 * ROWS])
def test_depth_is_taken_at_right_angles_to_a_tilted_wall(wall):
    assert measure_profile(maps_of(wall + groove()), ACROSS).depth == pytest.approx(0.8, rel=0.01)


def test_a_ridge_and_the_deeper_of_two_grooves():
    ridge = measure_profile(maps_of(-3 * groove()), ACROSS)
    assert (ridge.kind, ridge.depth) == ("ridge", pytest.approx(3, rel=0.01))
    pair = measure_profile(maps_of(2 * groove("U", 130) + 3 * groove("U", 170)), ACROSS)
    assert (pair.kind, pair.deepest, pair.depth) == ("groove", 170, pytest.approx(3, rel=0.05))


@pytest.mark.parametrize(
    "wall", [0 * COLS, 0.3 * COLS, -((COLS - 100) ** 2) / 300, 1 * (COLS > 99)]
)
def test_a_plane_a_bulge_and_a_step_are_no_marks(wall):
    profile = measure_profile(maps_of(wall), ACROSS, 5)
    assert (profile.kind, profile.bound) == (None, None)
    assert describe_profile(profile).startswith("No groove or ridge")


def test_the_bound_holds_nine_times_in_ten_on_rough_rock_and_is_not_wide():
    errors, bounds = [], []
    for seed in range(40):
        rock = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=COLS.shape), 3)
        height = 0.1 * rock / rock.std() + 0.05 * COLS + 2 * groove("worn")
        profile = measure_profile(maps_of(height), ACROSS, 0)
        errors.append(abs(profile.depth - 2))
        bounds.append(profile.bound)
    assert np.mean(np.less(errors, bounds)) >= 0.9
    assert np.median(bounds) < 2.5 * np.percentile(errors, 90)


@pytest.mark.parametrize("seed", range(6))
def test_a_long_line_finds_the_groove_and_not_the_hollow_that_it_lies_in(seed):
    rock = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=COLS.shape), 6)
    wall = 0.05 * COLS + 3 * ((COLS - 150) / 150) ** 2 + 0.08 * rock / rock.std()
    profile = measure_profile(maps_of(wall + groove(width=10)), ACROSS)
    assert (profile.deepest, profile.depth) == (170, pytest.approx(1, rel=0.15))


@pytest.mark.parametrize("width", [12, 200])
def test_the_bound_covers_what_a_false_bend_adds_to_a_wide_mark(width):
    bend = 0.2 * ((COLS - 150) / 150) ** 2
    height = bend + 4 * groove("flat", 150, width)
    profile = measure_profile(maps_of(height), ACROSS, 0, 1000 * bend.std() / 301)
    assert abs(profile.depth - 4) <= profile.bound + 1e-6 < 0.01 + width / 800


def test_the_bound_comes_from_the_report_unless_the_surface_is_unusable():
    bounds = Uncertainty(lights_deg=3, depth_percent=10, bend_mm_per_m=0)
    empty = {"name": "", "findings": (), "removal_order": (), "frames": (), "uncertainty": bounds}
    good, unusable = (
        bounded_profile(maps_of(2 * groove()), ACROSS, Report(verdict=verdict, **empty))
        for verdict in ("good", "unusable")
    )
    assert (good.bound, unusable.bound) == (pytest.approx(0.2, abs=0.02), None)


def test_a_preview_is_measured_in_real_units_and_is_nan_off_the_map():
    maps = maps_of(1.5 * groove(), 2, step=4, pixel_mm=0.5)
    profile = measure_profile(maps, [[100, 401.5], [100, 1401.5]], 8)
    assert (profile.length, profile.distance[profile.deepest]) == pytest.approx((500, 140))
    assert np.array_equal(np.isnan(profile.height), profile.distance > 401)
    assert describe_profile(profile) == "Groove 1.50 ± 0.12 mm deep, 48.0 mm wide."
    assert "not known" in describe_profile(measure_profile(maps, 4 * ACROSS))


def test_lengths_undo_the_perspective():
    maps = maps_of(301 / 4 + groove(centre=150), camera=Camera(1.0))
    profile = measure_profile(maps, ACROSS)
    assert (profile.length, profile.width) == pytest.approx((225, 18), rel=0.01)
    assert width_from_line(ACROSS, 450, 301, maps) == pytest.approx(602)


def test_no_depth_is_given_across_a_hole_or_off_the_surface():
    height = groove()
    height[:, 168:171] = np.nan
    assert measure_profile(maps_of(height), ACROSS).kind is None
    assert "off the surface" in describe_profile(measure_profile(maps_of(height), ACROSS + 99))


@pytest.mark.parametrize("length", [0, 1, 4, 6, 9])
def test_a_very_short_line_is_no_error(length):
    line = [[30, 170 - length / 2], [30, 170 + length / 2]]
    assert measure_profile(maps_of(groove(width=3)), line).length == pytest.approx(length)


@pytest.mark.parametrize("line", [[], [[1, 2]], [[1, 2], [3, np.nan]], "ab", [[1, 2], [3]]])
def test_what_is_no_line_is_refused(line):
    with pytest.raises(PhotometricStereoError, match="two or more points"):
        measure_profile(maps_of(groove()), line)


@pytest.mark.parametrize("period", [16, 40])
def test_one_of_many_grooves_is_measured_from_the_ridges_between(period):
    profile = measure_profile(maps_of(0.05 * COLS + np.cos(2 * np.pi * COLS / period)), ACROSS)
    assert (profile.kind, profile.depth) == ("groove", pytest.approx(2, rel=0.15))


def test_bounds_grow_with_the_error_of_lengths_and_of_the_normals_that_a_line_crosses():
    cols = np.indices((60, 200))[1]
    height = -4 * np.exp(-(((cols - 100) / 8) ** 2))
    errors = np.full(height.shape, 2.0)
    errors[:20, 90:110] = 12  # a shadow in the upper part of the groove
    maps = SurfaceMaps(normals_from_height(height), height, height, height, normal_error=errors)
    shaded, lit = (measure_profile(maps, [(row, 50), (row, 150)], 3, 0, 4) for row in (10, 40))
    assert lit.bound == pytest.approx(0.05 * 4, abs=0.05)
    # Each wall is 10 pixels wide, and may be tilted by nearly 12 degrees.
    assert shaded.bound - lit.bound == pytest.approx(10 * np.tan(np.radians(12)), rel=0.15)
    slanted = measure_profile(maps, [(40, 50), (40, 150)], 3, 0, 14)
    assert slanted.width_bound - lit.width_bound == pytest.approx(0.1 * lit.width)
    assert measure_profile(maps, [(40, 50), (40, 150)], 3).width_bound is None
