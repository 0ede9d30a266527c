import numpy as np

from napari_photometric_stereo.core.surface.mesh import grid_mesh


def test_faces_point_at_the_camera_and_skip_holes():
    height = np.zeros((5, 7))
    height[2, 3] = np.nan
    mesh = grid_mesh(height)
    a, b, c = mesh.points()[mesh.faces].transpose(1, 0, 2)
    assert (np.cross(b - a, c - a)[:, 2] > 0).all()
    assert (len(mesh.pixels), len(mesh.faces)) == (34, 2 * 4 * 6 - 6)


def test_face_budget_is_kept():
    assert 500 < len(grid_mesh(np.zeros((200, 300)), 1000).faces) <= 1000


def test_a_coarse_mesh_reaches_the_ends_of_the_surface():
    height = np.full((200, 300), np.nan)
    height[13:150, 21:290] = 0
    pixels = grid_mesh(height, 100).pixels
    assert (pixels.min(0).tolist(), pixels.max(0).tolist()) == ([13, 21], [149, 289])


def test_every_pixel_is_used_when_that_just_fits():
    assert len(grid_mesh(np.zeros((21, 31)), 1200).faces) == 1200


def test_no_surface_gives_no_faces():
    assert grid_mesh(np.full((4, 4), np.nan)).faces.shape == (0, 3)
