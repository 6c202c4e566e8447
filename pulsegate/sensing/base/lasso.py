"""The exact LASSO by least-angle regression, or homotopy (Osborne, Presnell and Turlach).

scikit-learn's `lars_path` finds the same answer, but too slowly for every beat of a recording.
"""

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.words import Floats, Ints

_SPANNED = 1e-10
"""An atom with less than this share of its energy outside those in use adds nothing to them."""
_STEPS_A_SAMPLE = 8
_LEAST_PENALTY = 1e-8


@compiled()
def _put(target: Floats, source: Floats) -> None:
    """Assigning to a slice does the same, but takes Numba seconds longer to compile."""
    for n in range(len(source)):
        target[n] = source[n]


@compiled(fastmath=True)
def _forward(factor: Floats, right: Floats) -> Floats:
    result = right.copy()
    for row in range(len(right)):
        total = result[row]
        for column in range(row):
            total -= factor[row, column] * result[column]
        result[row] = total / factor[row, row]
    return result


@compiled(fastmath=True)
def _solve(factor: Floats, right: Floats) -> Floats:
    result = _forward(factor, right)
    for row in range(len(right) - 1, -1, -1):
        result[row] = value = result[row] / factor[row, row]
        for column in range(row):
            result[column] -= factor[row, column] * value
    return result


@compiled()
def _remove(factor: Floats, used: Floats, order: Ints, signs: Floats, place: int, count: int) -> None:
    """Close the gap that an atom leaves, and turn the Cholesky factor back into a triangle."""
    for row in range(place, count - 1):
        _put(factor[row], factor[row + 1])
        _put(used[row], used[row + 1])
        order[row], signs[row] = order[row + 1], signs[row + 1]
    for row in range(place, count - 1):
        size = np.hypot(factor[row, row], factor[row, row + 1])
        cos, sin = factor[row, row] / size, factor[row, row + 1] / size
        for below in range(row, count - 1):
            left, right = factor[below, row], factor[below, row + 1]
            factor[below, row], factor[below, row + 1] = cos * left + sin * right, cos * right - sin * left


@compiled()
def lasso(atoms: Floats, signal: Floats, penalty: float) -> Floats:
    """The z that minimises |`signal` - `atoms` z|^2 / 2 + `penalty` |z|_1. The atoms are columns of any length."""
    samples, size = atoms.shape
    most = min(samples, size)
    code, free = np.zeros(size), np.ones(size, np.bool_)
    used, factor = np.empty((most, samples)), np.zeros((most, most))
    order, signs = np.empty(most, np.int64), np.empty(most)
    products = signal @ atoms
    joining, count = int(np.abs(products).argmax()), 0
    level = abs(products[joining])
    for _ in range(_STEPS_A_SAMPLE * samples):
        if level <= penalty:
            break
        if joining >= 0:
            atom, free[joining] = atoms[:, joining].copy(), False
            inside = _forward(factor, used[:count] @ atom)
            outside = atom @ atom - np.sum(inside**2)
            if outside > _SPANNED * (atom @ atom):
                _put(factor[count], inside)
                _put(used[count], atom)
                factor[count, count] = np.sqrt(outside)
                order[count], signs[count] = joining, np.sign(products[joining])
                count += 1
        direction = _solve(factor, signs[:count])
        slopes = direction @ used[:count] @ atoms

        # Go on until an atom joins, an atom leaves, or the penalty is reached.
        step, joining, leaving = level - penalty, -1, -1
        for other in range(size if count < most else 0):
            for side in (1.0, -1.0):
                room, closing = level - side * products[other], 1 - side * slopes[other]
                if room < step * closing and closing > _SPANNED and free[other]:
                    step, joining = max(room, 0.0) / closing, other
        for place in range(count):
            held, shrinking = signs[place] * code[order[place]], -signs[place] * direction[place]
            if shrinking > 0 and held < step * shrinking:
                step, joining, leaving = held / shrinking, -1, place
        for place in range(count):
            code[order[place]] += step * direction[place]
        products -= step * slopes
        level -= step
        if leaving >= 0:
            code[order[leaving]], free[order[leaving]] = 0, True
            _remove(factor, used, order, signs, leaving, count)
            count -= 1
        elif joining < 0:
            break
    return code


def bpdn(matrix: Floats, measured: Floats, noise: float) -> Floats:
    """The LASSO as a sparse solver: its penalty is the standard deviation of the noise."""
    return lasso(np.ascontiguousarray(matrix), measured, max(np.sqrt(noise), _LEAST_PENALTY))
