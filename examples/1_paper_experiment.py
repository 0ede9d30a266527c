"""
The paper's experiment
======================

Nine photos of a known surface, of which one is noisy and lit from close by. Algorithm 1 of Crabu,
Pes, Rodriguez and Tanda (2023) removes photos, and Hayakawa's procedure finds the lights of the
rest. The paper gives neither its surface nor its lights, so these are ours.
"""

import matplotlib.pyplot as plt
import numpy as np

from napari_photometric_stereo import core

# %%
# The photos
# ----------
# Heights are in pixels, 50 to one unit of x and y. The third light is two picture widths away.

y, x = np.mgrid[1:-1:101j, -1:1:101j]
height = 25 * np.exp(x) * np.sin(np.pi * x) * np.sin(np.pi * y)
albedo = np.where(x * y > 0, 1.0, 0.6)

around, up = np.radians(np.arange(9) * 40), np.radians([40, 55, 70] * 3)
lights = np.c_[np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
unideal = np.arange(9) == 2
stack = core.forward_model(
    height,
    albedo,
    lights,
    distance=np.where(unideal, 2, np.inf),
    noise=0.1 * unideal,
    shadows=False,
)

_, axes = plt.subplots(1, 9, figsize=(10, 1.5), layout="constrained")
for index, axis in enumerate(axes):
    axis.imshow(stack[index], cmap="gray", vmin=0, vmax=1)
    axis.set(title=index, xticks=[], yticks=[])

# %%
# Which photo should go?
# ----------------------
# Each algorithm leaves every photo out in turn, and removes the one whose absence scores best.
# With other lights Algorithm 1 can miss; :doc:`../method/paper` says how often.

first, second = core.algorithm_1(stack), core.algorithm_2(stack)
print("Algorithm 1 removes", first.order, "and Algorithm 2", second.order)

_, axes = plt.subplots(1, 2, figsize=(10, 3), layout="constrained")
for axis, removal, score in zip(axes, (first, second), ("λ₃(G)", "η"), strict=True):
    step = removal.steps[0]
    axis.bar(step.candidates, step.scores, color=np.where(unideal, "tab:red", "tab:gray"))
    axis.set(xlabel="photo left out", ylabel=score, xticks=step.candidates)

# %%
# The surface, with and without it
# --------------------------------
# The paper measures the largest error in height, relative to the largest height. Photos alone do
# not tell a surface from its inside-out twin, so the nearer of the two is taken.


def height_error(photos):
    normals, _ = core.solve_normals(photos, core.hayakawa_lights(photos), robust=False)
    found = core.integrate(normals, integrator="poisson")
    found *= np.sign((found * height).sum())
    return (found - height) / np.abs(height).max()


errors = {"All photos": height_error(stack), "After Algorithm 1": height_error(stack[first.kept])}
limit = np.abs(errors["All photos"]).max()

figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
axes[0].imshow(height)
axes[0].set_title("True height")
for axis, (name, error) in zip(axes[1:], errors.items(), strict=True):
    image = axis.imshow(error, cmap="RdBu_r", vmin=-limit, vmax=limit)
    axis.set_title(f"{name}: E = {np.abs(error).max():.3f}")
figure.colorbar(image, label="relative error")
plt.show()

# sphinx_gallery_thumbnail_number = 3
