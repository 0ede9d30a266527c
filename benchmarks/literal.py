"""Algorithms 1 and 2 as the paper prints them, with one SVD of the p x q data each time.

The reference that tests and speed benchmarks compare the product with; it shares no code with it.
"""

import numpy as np


def leading_vectors(m):
    return np.linalg.svd(m, full_matrices=False)[2][:3]


def lambda_without(lights, i):
    x, y, z = lights
    h = np.column_stack([x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z])
    g = np.linalg.lstsq(np.delete(h, i, axis=0), np.ones(len(h) - 1))[0]
    return np.linalg.eigvalsh([[g[0], g[3], g[4]], [g[3], g[1], g[5]], [g[4], g[5], g[2]]])[0]


def eta_at_convergence(lights):
    x, y, z = lights

    def residual_and_jacobian(r):
        a, b, c = r[0] * x + r[1] * y + r[2] * z, r[3] * y + r[4] * z, r[5] * z
        return a * a + b * b + c * c - 1, 2 * np.array([a * x, a * y, a * z, b * y, b * z, c * z]).T

    r = np.array([1.0, 0, 0, 1, 0, 1])
    for _ in range(100):
        f, j = residual_and_jacobian(r)
        s, alpha = -np.linalg.pinv(j) @ f, 1.0
        while alpha > 1e-10:
            trial = residual_and_jacobian(r + alpha * s)[0]
            if f @ f - trial @ trial >= alpha * np.sum((j @ s) ** 2) / 2:
                break
            alpha /= 2
        r = r + alpha * s
        if np.linalg.norm(alpha * s) < 1e-8 * np.linalg.norm(r):
            break
    gamma = np.linalg.svd(residual_and_jacobian(r)[1], compute_uv=False)
    return gamma[5] / gamma[4]


def algorithm_1(m, fast=False):
    """The photos removed, in order; None at the unrecoverable breakdown."""
    first = lights = leading_vectors(m)
    kept, removed, previous = list(range(m.shape[1])), [], 0.0
    while True:
        scores = [lambda_without(lights, i) for i in range(len(kept))]
        if not removed and max(scores) <= 0:
            return None
        removed.append(kept.pop(int(np.argmax(scores))))
        lights = first[:, kept] if fast else leading_vectors(m[:, kept])
        if max(scores) < previous or len(kept) == 6:
            return removed[:-1]
        previous = max(scores)


def algorithm_2_step(m, fast=False):
    """η without each column of `m` in turn."""
    if fast:
        lights = leading_vectors(m)
        return [eta_at_convergence(np.delete(lights, i, axis=1)) for i in range(m.shape[1])]
    return [eta_at_convergence(leading_vectors(np.delete(m, i, axis=1))) for i in range(m.shape[1])]


def algorithm_2(m, fast=False):
    """The photos removed, in order."""
    kept, removed, previous = list(range(m.shape[1])), [], 0.0
    while True:
        scores = algorithm_2_step(m[:, kept], fast)
        removed.append(kept.pop(int(np.argmax(scores))))
        if max(scores) < previous or len(kept) == 6:
            return removed[:-1]
        previous = max(scores)
