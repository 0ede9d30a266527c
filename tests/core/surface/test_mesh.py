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
