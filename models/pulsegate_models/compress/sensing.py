"""Compressed-sensing encoder (Dixon et al. 2012, section V): y = Phi x, frame by frame."""

from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..errors import InputError
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from .blocks import by_blocks
from .matrices import KINDS, first_sound, most_draws
from .threshold import FRACTION_BITS, ThresholdModel, ThresholdParams


def usual_ratio(fs: float) -> float:
    """Samples over measurements that keep an ECG's beats. A slower ADC leaves less to discard."""
    return min(max(fs / 90, 1), 4)


@dataclass(frozen=True, kw_only=True)
class SensingEncoderParams(StreamParams):
    frame: int = 512
    """N, the samples in a frame, 16 to 1024."""
    measurements: int = 128
    """M, the measurements of a frame, 8 to N."""
    kind: str = "sparse"
    """The matrix: `sparse`, `bernoulli`, `toeplitz`, `circulant`, `triangular`, `uniform` or `gaussian`."""
    ones: int = 4
    """Ones in each column of a sparse matrix."""
    seed: int = 0
    """Seeds the matrix. It is incremented until that has full rank and distinct, non-zero columns."""
    lanes: int = 1
    """Accumulators that work in parallel: a power of two, or M."""
    sample_bits: int = 12
    """Width of a sample, 8 to 24."""
    threshold: int = 0
    """The `fraction` of a `threshold` core in front; 0 leaves it out."""
    threshold_window: int = ThresholdParams.window
    """That core's `window`."""

    def check(self) -> None:
        self.require_range("frame", 16, 1024)
        self.require_range("measurements", 8, self.frame)
        self.require_choice("kind", KINDS)
        self.require_range("ones", 1, min(16, self.measurements // 2))
        self.require_range("seed", 0, 1 << 31)
        self.require_range("lanes", 1, self.measurements)
        if self.lanes != self.measurements and self.lanes & (self.lanes - 1):
            raise InputError(f"lanes must be a power of two or {self.measurements}, not {self.lanes}")
        self.require_range("sample_bits", 8, 24)
        self.require_range("threshold", 0, (1 << FRACTION_BITS) - 1)
        self.require_range("threshold_window", 2, 256)
        self._sound_matrix()

    def _sound_matrix(self) -> tuple[int, Ints]:
        return first_sound(self.kind, self.measurements, self.frame, self.ones, self.seed)

    @property
    def sound_seed(self) -> int:
        return self._sound_matrix()[0]

    @property
    def matrix(self) -> Ints:
        """Phi: `measurements` rows and `frame` columns."""
        return self._sound_matrix()[1]

    @property
    def thresholding(self) -> ThresholdParams | None:
        if not self.threshold:
            return None
        return ThresholdParams(
            sample_bits=self.sample_bits, window=self.threshold_window, fraction=self.threshold
        )

    @property
    def groups(self) -> int:
        """Accumulators in each lane."""
        return -(-self.measurements // self.lanes)

    @property
    def sample_cycles(self) -> int:
        """At most, for adding one column to the measurements."""
        if self.kind == "sparse":
            return self.ones + most_draws(self.measurements, self.frame, self.ones, self.sound_seed)
        return 2 * self.groups

    @property
    def i(self) -> Layout:
        return Layout(
            sample=Field(self.sample_bits, "a sample", signed=True),
            last=flag("ends a block; a short frame counts as padded with zeros"),
        )

    @property
    def o(self) -> Layout:
        """Wide enough for the largest row of this very matrix, with every sample on its worst rail."""
        bits = self.sample_bits + int(np.abs(self.matrix).sum(axis=1).max()).bit_length()
        return Layout(
            measurement=Field(bits, "M measurements for each frame, from row 0 on", signed=True),
            last=flag("last of a block"),
        )

    @property
    def latency(self) -> int:
        return 4 * self.groups + 64 * self.ones + 2 * self.threshold_window + 128

    @property
    def timing_contract(self) -> TimingContract:
        """Any sample can end a frame. The next waits while the measurements leave, and is thresholded meanwhile."""
        before = self.thresholding.timing_contract.pace if self.thresholding else 0
        cycles = max(2 * self.measurements, before) + self.sample_cycles
        return TimingContract.every_word(SAMPLE_RATE, cycles)


class SensingEncoderModel(Model[SensingEncoderParams]):
    def __init__(self, params: SensingEncoderParams) -> None:
        super().__init__(params)
        self._threshold = params.thresholding and ThresholdModel(params.thresholding)
        self._pending = np.empty(0, dtype=np.int64)

    def _advance(self, table: Ints) -> Words:
        if stage := self._threshold:
            table = self.params.i.table(stage.process(self.params.i.from_table(table)))
        return by_blocks(self.params, table, self._block)

    def _block(self, samples: Ints, ends: bool) -> Ints:
        frame = self.params.frame
        samples = np.concatenate([self._pending, samples])
        samples = np.pad(samples, (0, -len(samples) % frame * ends))
        whole = len(samples) - len(samples) % frame
        self._pending = samples[whole:]
        # Exact in floating point, where it is fast: no sum comes near 2**53.
        sums = samples[:whole].reshape(-1, frame).astype(float) @ self.params.matrix.T
        return sums.ravel().astype(np.int64)
