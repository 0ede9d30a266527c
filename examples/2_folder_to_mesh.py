"""
From a folder to a mesh
=======================

Check a folder of photos, recover the surface with no light measured, and save it. The command
``photostereo reconstruct PHOTOS -o OUT --width 450`` does the same.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import napari
import numpy as np
import trimesh
from PIL import Image

import napari_photometric_stereo as ps

# %%
# A folder of photos
# ------------------
# The plugin's sample stands in for your own: a rendered carving, with three photos spoiled.

viewer = napari.Viewer()
photos = np.asarray(viewer.open_sample("napari-photometric-stereo", "carving")[0].data)

scratch = TemporaryDirectory()
folder, out = Path(scratch.name, "carving"), Path(scratch.name, "result")
folder.mkdir()
for number, photo in enumerate(photos, 1):
    Image.fromarray(photo).save(folder / f"IMG_{number:02}.jpg", quality=95)

# %%
# The verdict
# -----------
# Read it before you trust the surface. ``ps.check(folder)`` gives it alone, and sooner.

result = ps.reconstruct(folder, width=450)  # the picture is 450 mm wide
print("Verdict:", result.report.verdict)
for finding in result.report.findings:
    print(finding.message)

_, axes = plt.subplots(3, 6, figsize=(10, 4.2), layout="constrained")
for axis, photo, frame in zip(axes.flat, photos, result.report.frames, strict=True):
    axis.imshow(photo)
    label = frame.name if frame.kept else ", ".join(frame.faults)
    axis.set_title(label, size=9, color="black" if frame.kept else "tab:red")
    axis.set_axis_off()

# %%
# The maps
# --------

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
left.imshow(np.clip((result.normals + 1) / 2, 0, 1))
left.set_title("Normals")
figure.colorbar(right.imshow(result.height), label="mm")
_ = right.set_title("Height")

# %%
# The mesh
# --------
# Any program that reads PLY opens it. :doc:`../reference/results` describes the other files.

result.save(out, faces=200_000)
mesh = trimesh.load(out / "mesh.ply")
print(*sorted(path.name for path in out.iterdir()))
print(len(mesh.faces), "triangles,", mesh.extents.round(1), "mm")

x, y, z = mesh.vertices.T
viewer.layers.clear()
viewer.dims.ndisplay = 3
viewer.add_surface((np.c_[z, -y, x], mesh.faces), shading="smooth")  # napari's axes
viewer.scene.camera.set_view_direction((-1, -0.7, 0.15), (0, -1, 0))
viewer.fit_to_view()

plt.figure(figsize=(8, 5), layout="constrained")
plt.imshow(viewer.screenshot(size=(750, 1200), flash=False))
plt.axis("off")
viewer.close()
scratch.cleanup()
plt.show()

# sphinx_gallery_thumbnail_number = 3
