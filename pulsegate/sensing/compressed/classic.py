"""Compressed sensing by a sparse solver over a basis, as in Dixon et al. 2012 (section VI).

No solver is told the sparsity. A frame's level is fitted apart, at the cost of one measurement, so an offset does no
harm. A last frame with no more samples than measurements is solved by ridge regression, whichever solver is named.
"""

import numpy as np
from scipy.linalg import null_space

from pulsegate_models.words import Floats

from ..base.bases import atoms
from ..base.problems import Frames, SparseSolver


def solve_classic(frames: Frames, *, solve: SparseSolver, basis: str) -> Floats:
    """Each frame as a level, which is free, plus a signal that is sparse in the basis."""
    matrix, (rows, length) = frames.matrix, frames.matrix.shape
    # An offset is not sparse in time, and it is most of what the columns of a sparse binary matrix have in
    # common. So the solver sees only the part of the measurements that no level can change.
    of_level = matrix.sum(axis=1)
    beside_level = null_space(of_level[None])
    reduced, measured = beside_level.T @ matrix, frames.measured @ beside_level
    varying = np.linalg.norm(measured, axis=1) > 1e-13 * np.linalg.norm(frames.measured, axis=1)
    signal = np.zeros((len(measured), length))
    if length > 1 and rows > 1 and varying.any():
        problem = reduced, measured[varying], frames.noise[varying]
        signal[varying] = _least_squares(*problem) if length <= rows else _sparse(*problem, solve, basis)
    level = (frames.measured - signal @ matrix.T) @ np.linalg.pinv(of_level[None])
    return signal + level


def _sparse(matrix: Floats, measured: Floats, noise: Floats, solve: SparseSolver, basis: str) -> Floats:
    # The first columns of a sparse matrix, which a short frame uses, can leave rows empty or dependent.
    energies, directions = np.linalg.eigh(matrix @ matrix.T)
    useful = directions[:, energies > 1e-10 * energies[-1]]
    matrix, measured = useful.T @ matrix, measured @ useful
    shapes = atoms(basis, matrix.shape[1])
    columns = matrix if basis == "identity" else matrix @ shapes
    norms = np.linalg.norm(columns, axis=0)
    seen = norms > 1e-9 * norms.max()
    columns, found = columns[:, seen] / norms[seen], np.zeros((len(measured), len(norms)))
    for n, size in enumerate(np.linalg.norm(measured, axis=1)):
        if size:
            found[n, seen] = solve(columns, measured[n] / size, noise[n] / size**2) * size / norms[seen]
    return found @ shapes.T


def _least_squares(matrix: Floats, measured: Floats, noise: Floats) -> Floats:
    """With a measurement for every sample, sparsity is not needed. A ridge keeps the noise from growing."""
    left, gains, right = np.linalg.svd(matrix, full_matrices=False)
    seen = gains > 1e-10 * gains[0]
    left, gains, right = left[:, seen], gains[seen], right[seen]
    variance = np.sum(measured**2, axis=1) / np.sum(gains**2)
    return (measured @ left * gains / (gains**2 + (noise / variance)[:, None])) @ right
