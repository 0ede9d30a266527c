"""
Join a wall
===========

Four captures of one rock, with the tripod moved by hand, become one orthographic surface. The
command ``photostereo mosaic A B C D -o OUT --width 450`` does the same.
"""

import matplotlib.pyplot as plt
import napari
import numpy as np

import napari_photometric_stereo as ps

# %%
# The captures
# ------------
# The plugin's sample stands in for your own folders. Neighbours share a third of the picture.

viewer = napari.Viewer(show=False)
layers = viewer.open_sample("napari-photometric-stereo", "wall")
captures = [np.asarray(layer.data) for layer in layers]
viewer.close()

_, axes = plt.subplots(2, 2, figsize=(8, 5.4), layout="constrained")
for axis, photos in zip(axes.flat, captures, strict=True):
    axis.imshow(photos[0])
    axis.set_axis_off()

# %%
# The wall
# --------
# The width is the first capture's. Files would state their focal length; arrays do not.

wall = ps.mosaic(captures, width=450, focal=35)
print("Verdict:", wall.report.verdict)
print("Overall shape within", wall.report.uncertainty.bend_mm_per_m, "mm a metre")

plt.figure(figsize=(9, 6), layout="constrained")
raking = wall.normals @ [-0.6, 0.6, 0.53]
plt.imshow(np.where(wall.mask, raking, np.nan), cmap="gray")
for capture in wall.report.captures:
    label = f"{capture.name}: within {capture.misfit} pixels"
    plt.plot(*np.transpose([*capture.outline, capture.outline[0]]), label=label)
plt.legend(loc="lower right")
plt.axis("off")

# %%
# It is an ordinary result
# ------------------------
# ``wall.save(folder)``, ``wall.profile(line)`` and ``wall.save_figure(path)`` all work on it.

plt.figure(figsize=(9, 5), layout="constrained")
plt.colorbar(plt.imshow(wall.height), label="mm")
plt.axis("off")
plt.show()

# sphinx_gallery_thumbnail_number = 2
