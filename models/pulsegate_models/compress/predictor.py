"""The normalised sign-error LMS predictor of the Rice and range coders, with the quantiser in its loop.

docs/reference/pgz.md gives every step. The constants were tuned on the training half of MIT-BIH.
"""

import numpy as np

from ..compiled import compiled
from ..words import Ints

TAPS = 16
WEIGHT_BITS, WEIGHT_FRACTION = 16, 13
FIRST_WEIGHT = 3 << (WEIGHT_FRACTION - 2)
STEP_SHIFT = 4
"""A weight moves by its tap's difference, scaled so that the largest has this many bits and one more."""
WARM_UP, WARM_UP_SHIFT = 512, 2
"""For this many samples of a block the weights take larger steps."""
MEAN_FRACTION, FAST_SHIFT, SLOW_SHIFT = 4, 2, 4
"""Two running means of the rank: their fraction bits, and the log2 of their time constants."""
FIRST_MEAN = 4 << MEAN_FRACTION
STEEP_SHIFT = 2
"""The second set of weights is used while the last two steepnesses add up to more than `slow` >> this."""
STEEPNESS_SHIFT = 2
"""The last steepness << this is added to the mean of the two means, to give the rank that is expected."""

_CHANNEL = np.dtype(
    [
        *((name, np.int64) for name in ("previous", "fast", "slow", "coded")),
        ("history", np.int64, TAPS),
        ("weights", np.int64, (2, TAPS)),
    ]
)


@compiled()
def _wrapped(value: int, bits: int) -> int:
    return (value + (1 << (bits - 1))) % (1 << bits) - (1 << (bits - 1))


@compiled()
def _size(value: int) -> int:
    return ~value if value < 0 else value


@compiled()
def _bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


def slope_shift(max_error: int) -> int:
    """Slopes are in counts and ranks are in the quantiser's steps. This shift brings them to a like scale."""
    return (max_error + 1).bit_length() - 1


@compiled()
def _quantise(sample: int, centre: int, max_error: int, top: int) -> tuple[int, int]:
    """The whole steps from `centre` that come nearest to the sample, and the sample that a decoder makes of them."""
    centre, step = min(max(centre, 0), top), 2 * max_error + 1
    steps = (sample - centre + max_error) // step
    return steps, min(max(centre + steps * step, 0), top)


@compiled()
def _predict(samples: Ints, channels: np.ndarray, turn: int, bits: int, max_error: int, shift: int) -> Ints:
    misses = np.empty((3, len(samples)), dtype=np.int64)
    for n, sample in enumerate(samples):
        c = channels[(turn + n) % len(channels)]
        history, steepness = c.history, _size(c.history[0]) >> shift
        weights = c.weights[int(steepness + (_size(history[1]) >> shift) > c.slow >> STEEP_SHIFT)]
        prediction = largest = 0
        for tap in range(TAPS):
            prediction += weights[tap] * history[tap]
            largest |= _size(history[tap])

        # The error is in half steps: its size ranks the values by their distance from the unrounded prediction.
        halves = _wrapped(prediction >> (WEIGHT_FRACTION - 1), bits + 1)
        if max_error:
            steps, rebuilt = _quantise(sample, c.previous + ((halves + 1) >> 1), max_error, (1 << bits) - 1)
            error = 2 * steps - 1 + (halves & 1)
        else:
            rebuilt, error = sample, _wrapped(2 * (sample - c.previous) + ~halves, bits + 1)
        rank = _size(error)
        expected = ((c.fast + c.slow) >> 1) + (steepness << STEEPNESS_SHIFT)
        misses[0, n], misses[1, n], misses[2, n] = rank, expected, c.fast > c.slow

        if rank or not max_error:  # A miss that was quantised to nothing has no sign to learn from.
            scale, boost = _bit_length(largest >> 1), WARM_UP_SHIFT if c.coded < WARM_UP else 0
            for tap in range(TAPS):
                step = (history[tap] << STEP_SHIFT >> scale) << boost
                weights[tap] = _wrapped(weights[tap] + (step if error >= 0 else -step), WEIGHT_BITS)
        for tap in range(TAPS - 1, 0, -1):
            history[tap] = history[tap - 1]
        history[0], c.previous, c.coded = _wrapped(rebuilt - c.previous, bits), rebuilt, c.coded + 1
        c.fast += (rank << (MEAN_FRACTION - FAST_SHIFT)) - (c.fast >> FAST_SHIFT)
        c.slow += (rank << (MEAN_FRACTION - SLOW_SHIFT)) - (c.slow >> SLOW_SHIFT)
    return misses


class BlockPredictor:
    """The predictor's state within one block."""

    def __init__(self, bits: int, *, channels: int = 1, max_error: int = 0) -> None:
        self._settings = bits, max_error, slope_shift(max_error)
        self._channels, self._seen = np.zeros(channels, _CHANNEL), 0
        self._channels["fast"] = self._channels["slow"] = FIRST_MEAN
        self._channels["weights"][:, :, 0] = FIRST_WEIGHT

    def misses(self, samples: Ints) -> Ints:
        """Three rows: each sample's rank, the rank that was expected, and whether the fast mean was above the slow."""
        misses = _predict(samples.copy(), self._channels, self._seen, *self._settings)
        self._seen += len(samples)
        return misses
