import json

import numpy as np
import pytest

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import degrees_between, unit
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.scenes import rock_carving
from napari_photometric_stereo.io.photos.capture import open_capture
from napari_photometric_stereo.pipeline.settings import Settings
from tests.pipeline.checking.preparing import prepared

SPHERE = (18.3, 52.6, 15.0)
BALL = (240.4, 150.7, 16.0)
# Diffuse colour, share of the ground that is mirrored, and the highlight's sharpness.
BLACK, RED, STEEL, DULL = (0.01, 0, 300), (0.15, 0, 300), (0, 0.6, 300), (0, 0.2, 25)


def with_sphere(photos, directions, sphere, material=BLACK, *, stretch=1.0, shadows=True):
    """Paint in a sphere that rests on the surface, and that also shows a steady window."""
    diffuse, mirrored, sharpness = material
    rows, cols = np.indices(photos.shape[1:])
    x, y = (cols - sphere[0]) / sphere[2] / stretch, (sphere[1] - rows) / sphere[2]
    distance = np.hypot(x, y)
    normals = unit(np.stack([x, y, np.sqrt(np.maximum(1 - distance**2, 0))], -1))
    cover = np.clip((1 - distance) * sphere[2] + 0.5, 0, 1)
    window = 0.3 * ((abs(x - 0.5) < 0.08) & (abs(y - 0.5) < 0.08))
    painted = np.empty(photos.shape, np.float32)
    for index, (photo, light) in enumerate(zip(photos, directions, strict=True)):
        along = light[2] - x * light[0] - y * light[1]
        shaded = shadows & (along > 0) & (distance**2 + 1 - along**2 < 1)
        ball = 2 * np.exp(sharpness * (normals @ unit(light + np.array([0, 0, 1])) - 1))
        ball += diffuse * np.maximum(normals @ light, 0) + window
        ball += mirrored * photo.mean() * (distance > 0.72)
        painted[index] = cover * np.minimum(ball, 1) + (1 - cover) * photo * (1 - 0.95 * shaded)
    return painted


@pytest.fixture(scope="module")
def carving():
    return rock_carving(spoil=False, width=300)


@pytest.fixture(scope="module")
def wall(carving):
    return carving.photos.mean(-1)


@pytest.fixture(scope="module")
def photos(carving, wall):
    return with_sphere(wall, carving.directions, BALL)


def circle_of(sphere):
    return sphere.circle.col, sphere.circle.row, sphere.circle.radius


def lights_of(report):
    return np.array([frame.light for frame in report.frames])


@pytest.mark.parametrize("material", [BLACK, RED, STEEL, DULL])
def test_a_sphere_is_found_unaided(carving, wall, material):
    photos = with_sphere(wall, carving.directions, BALL, material)
    (sphere,) = prepared(np.uint8(255 * to_srgb(photos))).spheres
    assert circle_of(sphere) == pytest.approx(BALL, abs=0.4)
    assert degrees_between(sphere.directions(), carving.directions).mean() < 2


def test_several_spheres_are_found_on_stands_and_through_a_wide_lens(carving, wall):
    second = (40.0, 99.5, 11.0)
    photos = with_sphere(wall, carving.directions, BALL, shadows=False)
    photos = with_sphere(photos, carving.directions, second, RED, stretch=1.18, shadows=False)
    found = prepared(photos)
    np.testing.assert_allclose(list(map(circle_of, found.spheres)), [second, BALL], atol=0.4)
    assert found.spheres[0].circle.stretch == pytest.approx(1.18, abs=0.04)
    assert (~found.mask).sum() < 1.5 * np.pi * (16**2 + 1.18 * 11**2)


def test_a_sphere_and_its_shadows_leave_the_surface_unless_a_mask_is_given(photos):
    rows, cols = np.indices(photos.shape[1:])
    radii = np.hypot(cols - BALL[0], rows - BALL[1]) / BALL[2]
    mask = prepared(photos).mask
    assert not mask[radii < 1.3].any()
    assert mask[radii > 2.6].all()
    assert prepared(photos, mask=np.ones_like(mask)).mask.all()
    assert prepared(photos, spheres="none").mask.all()


@pytest.mark.parametrize(
    ("ground", "sphere", "material", "shadows"),
    [
        (1, BALL, (0.7, 0, 0), True),
        (1, BALL, DULL, False),
        (0.02, (150, 100, 30), (0.4, 0, 300), True),
        (1, (150, 100, 80), BLACK, True),
    ],
    ids=["white", "boss", "the only lit thing", "fills the picture"],
)
def test_a_round_or_shiny_subject_is_no_sphere(carving, wall, ground, sphere, material, shadows):
    photos = with_sphere(ground * wall, carving.directions, sphere, material, shadows=shadows)
    assert prepared(photos).spheres == ()


@pytest.mark.parametrize(
    "places", [[(120, 90)], [(110, 90), (190, 90)], [(110, 30), (190, 30)]], ids=str
)
@pytest.mark.parametrize("bulging", [False, True])
def test_inlaid_eyes_are_no_spheres(carving, wall, places, bulging):
    photos, (rows, cols) = wall.copy(), np.indices(wall.shape[1:])
    for col, row in places:
        x, y = (cols - col) / 12, (row - rows) / 12
        for photo, light in zip(photos, carving.directions, strict=True):
            along = x * light[0] + y * light[1]
            photo[bulging & (along < 0) & (x**2 + y**2 - along**2 < 1)] *= 0.05
        photos = with_sphere(photos, carving.directions, (col, row, 12), shadows=False)
    found = prepared(photos)
    assert found.spheres == ()
    assert found.mask.all()


def test_a_sphere_that_lies_amid_the_surface_is_known_by_its_shadow(carving, wall):
    (sphere,) = prepared(with_sphere(wall, carving.directions, (120, 90, 12))).spheres
    assert circle_of(sphere) == pytest.approx((120, 90, 12), abs=0.4)


def test_a_second_glint_near_the_rim_does_not_hide_a_steel_sphere(carving, wall):
    photos = with_sphere(wall, carving.directions, BALL, STEEL)
    rim = np.rint(complex(*BALL[:2]) + 13j * np.exp(2.4j * np.arange(len(photos))))
    photos[np.arange(len(photos)), rim.imag.astype(int), rim.real.astype(int)] = 1
    (sphere,) = prepared(photos).spheres
    assert circle_of(sphere) == pytest.approx(BALL, abs=0.5)
    assert np.median(degrees_between(sphere.directions(), carving.directions)) < 2


def test_a_bump_does_not_move_the_highlights(carving, photos):
    photos = photos.copy()
    photos[7:] = np.roll(photos[7:], 5, axis=2)
    (sphere,) = prepared(photos).spheres
    assert circle_of(sphere) == pytest.approx(BALL, abs=0.4)
    assert degrees_between(sphere.directions(), carving.directions).max() < 2.5


def test_a_stray_highlight_is_passed_over_and_its_photo_kept(carving, wall, photos):
    photos = photos.copy()
    photos[3] = with_sphere(wall[[3]], carving.directions[[12]], BALL, shadows=False)[0]
    found = prepared(photos, sphere=BALL)
    assert np.flatnonzero(np.isnan(found.spheres[0].highlights[:, 0])).tolist() == [3]
    assert found.selection.kept.all()
    assert "frame 3 on mirror sphere 1 is a stray" in found.notes[0]
    dropped = prepared(photos, sphere=BALL, estimator="hayakawa").selection.judgements[3]
    assert not dropped.kept
    assert "no clear highlight on the mirror sphere" in dropped.message


def test_the_user_corrects_circles_and_highlights(photos):
    corrections = [{"frame 1": (238.0, 149.0), "frame 2": None}]
    report = ps.check(photos, spheres=[BALL], highlights=corrections, estimator="hayakawa")
    (sphere,) = report.spheres
    assert (sphere.col, sphere.row, sphere.radius) == BALL
    assert sphere.highlights[1:3] == ((238.0, 149.0), None)
    stored = Settings(**json.loads(json.dumps(report.settings)))
    assert (stored.circles, list(stored.highlights)) == ((BALL,), corrections)
    with pytest.raises(ps.PhotometricStereoError, match="not on its mirror sphere"):
        prepared(photos, highlights={"frame 1": (10, 10)})


def test_the_sphere_gives_the_lights_and_is_left_out(hill):
    photos = with_sphere(hill.photos, hill.directions, SPHERE, shadows=False)
    result = ps.reconstruct(photos, sphere=SPHERE)
    assert degrees_between(lights_of(result.report), hill.directions).max() < 1
    assert not result.mask[52, 18]
    assert result.mask.mean() > 0.85
    assert degrees_between(result.normals, hill.normals)[result.mask].mean() < 1


@pytest.mark.parametrize("given", [True, False])
def test_a_small_sphere_in_large_photos_is_read_at_full_size(hill, given):
    photos, directions = hill.photos[::2].repeat(13, 1).repeat(13, 2), hill.directions[::2]
    circle = (201.4, 700.2, 21.0)
    photos[:, 600:800, :400] = with_sphere(photos[:, 600:800, :400], directions, (201.4, 100.2, 21))
    (sphere,) = prepared(photos, sphere=circle if given else None, method="none").spheres
    assert circle_of(sphere) == pytest.approx(circle, abs=0.3)
    assert degrees_between(sphere.directions(), directions).max() < (0.5 if given else 1.5)


@pytest.mark.parametrize(
    ("sphere", "message"), [((500, 10, 9), "No sphere fits"), ((20, 50, 4), "show a highlight")]
)
def test_a_wrong_circle_is_explained(hill, sphere, message):
    with pytest.raises(ps.PhotometricStereoError, match=message):
        ps.check(hill.photos, sphere=sphere)


def test_a_real_dull_ball_is_found_and_a_lens_cap_is_not(real_captures):
    found = prepared(real_captures / "with-sphere/cloth")
    (sphere,) = found.spheres
    truth = np.loadtxt(real_captures / "with-sphere/cloth.txt")
    assert circle_of(sphere) == pytest.approx(truth, abs=1.5)
    assert np.isfinite(sphere.highlights).all()
    assert found.mask.mean() > 0.9


def test_an_embroidered_eye_is_no_sphere(real_captures):
    assert prepared(real_captures / "unmasked/plush", method="none").spheres == ()


def test_a_real_sphere_matches_the_measured_lights(real_captures):
    folder = real_captures / "spheres/harvard-cat"
    x, y, radius = np.loadtxt(folder / "circle_data.txt")  # from 1, and from the bottom
    rows = open_capture(folder).photos.shape[0]
    report = ps.check(folder, sphere=(x - 1, rows - y, radius), mask="none")
    measured = np.loadtxt(real_captures / "harvard/cat/light_directions.txt").T
    errors = degrees_between(lights_of(report), measured)
    assert errors.mean() < 1.5
