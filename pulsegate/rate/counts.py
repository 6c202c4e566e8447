"""A recording's ECG as the words that the digital front end takes."""

import math
from collections.abc import Iterator

import numpy as np

from pulsegate_models.devices.digital_front_end import (
    CODES_PER_MV,
    LEVEL_BITS,
    RATE_FRACTION,
    DigitalFrontEndParams,
)
from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats, Words

from ..records.recording import BLOCK_SAMPLES
from ..records.segment_scales import to_adc_counts
from .holes import BridgedCounts

CHUNK_SECONDS = 40
LEAP_MV = 1300
"""The front end's levels wrap round, so it could take a greater leap between two samples for a small one."""


class AdcCounts:
    """Iterate to get the words in chunks.

    They hold the recording's own counts if those are whole and suit the core, and a finer scale if not.
    """

    def __init__(self, source: BridgedCounts, mv_per_unit: float, params: DigitalFrontEndParams) -> None:
        self._source, self._params = source, params
        self._channel = channel = source.channel
        self._rate = params.rate_word(channel.fs)
        self.told_hz = self._rate / (1 << RATE_FRACTION)
        """The rate as the core has it, which can be a millihertz low."""
        self._own_per_mv = channel.gain / mv_per_unit

        low, high, whole, leaps = math.inf, -math.inf, True, 0
        for counts, leaping in self._blocks():
            present = counts[np.isfinite(counts)]
            low, high = present.min(initial=low), present.max(initial=high)
            whole &= bool((present == np.rint(present)).all())
            leaps += int(leaping.sum())
        leap_note = f"{channel.name} leaps by more than {LEAP_MV} mV at {leaps:,} samples, taken as lead-off"
        self.notes = source.notes + ([leap_note] if leaps else [])

        field = params.i["sample"]
        fits = field.low <= low and high <= field.high
        self.are_own = whole and fits and params.takes_scale(self._own_per_mv)
        self._zero, self._per_mv = 0.0, self._own_per_mv
        if not self.are_own:
            self._choose_scale(low, high)
        self._gain = params.gain_word(self._per_mv)

    def _choose_scale(self, low: float, high: float) -> None:
        """With more bits than a level has, counts may wrap round as levels do, and so any offset fits."""
        bits = self._params.sample_bits
        self._per_mv = CODES_PER_MV * 2.0 ** max(bits - LEVEL_BITS, 0)
        if bits >= LEVEL_BITS or low > high:
            return
        span_mv, room = (high - low) / abs(self._own_per_mv), (1 << bits) - 4
        self._zero = (low + high) / 2
        if span_mv * self._per_mv > room:
            self._per_mv = room / span_mv
        if not self._params.takes_scale(self._per_mv):
            raise InputError(
                f"{self._channel.name} spans {span_mv:.3g} mV, too much for samples of {bits} bits"
            )

    def _blocks(self) -> Iterator[tuple[Floats, np.ndarray]]:
        """The recording's counts, and where they leap."""
        before = math.nan
        for counts in self._source:
            yield counts, np.abs(np.diff(counts, prepend=before)) > LEAP_MV * abs(self._own_per_mv)
            before = counts[-1]

    def _requantised(self, counts: Floats) -> Floats:
        """Off the rails, which would be taken for clipping."""
        field, size = self._params.i["sample"], 1 << self._params.sample_bits
        scaled = np.rint((counts - self._zero) * (self._per_mv / self._own_per_mv))
        return field.low + np.mod(scaled + size // 2, size).clip(1, size - 2)

    def _on_a_rail(self, counts: Floats, start: int) -> np.ndarray:
        """WFDB keeps the lowest count for a missing sample, so the one above it is a rail too."""
        if not self._channel.bits:
            return np.zeros(len(counts), dtype=bool)
        if self._channel.scales:
            counts = to_adc_counts(self._channel, self._channel.in_units(counts), start)
        half = 1 << (self._channel.bits - 1)
        return np.isin(counts - self._channel.zero, (-half, 1 - half, half - 1))

    def __iter__(self) -> Iterator[Words]:
        size = round(CHUNK_SECONDS * self._channel.fs)
        for number, (counts, leaping) in enumerate(self._blocks()):
            samples = counts if self.are_own else self._requantised(counts)
            missing = ~np.isfinite(samples)
            words = self._params.i.words(
                sample=np.where(missing, 1, samples).astype(np.int64),
                lead_off=missing | leaping,
                clipped=self._on_a_rail(counts, number * BLOCK_SAMPLES),
                rate=self._rate,
                gain=self._gain,
            )
            yield from (words[start : start + size] for start in range(0, len(words), size))
