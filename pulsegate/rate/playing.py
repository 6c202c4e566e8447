"""Plays a recording through the core that estimates its rate."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Self

import numpy as np

from pulsegate_models.devices.heart_rate import HeartRateParams
from pulsegate_models.errors import CheckError, InputError
from pulsegate_models.rate.estimator import EstimatorParams
from pulsegate_models.rhythm.words import VALUE_BITS
from pulsegate_models.signals import BPM_FRACTION, READING, SAMPLE_RATE, State
from pulsegate_models.timing import TimingContract
from pulsegate_models.words import Ints, Words
from pulsegate_tb.core import Core
from pulsegate_tb.devices.heart_rate import HEART_RATE
from pulsegate_tb.rate.estimator import ESTIMATOR
from pulsegate_tb.sim.harness import LostWordError
from pulsegate_tb.sim.lockstep import Device, Run, join_outputs

from ..files import staged
from ..progress import Progress
from ..replacing import WAVES
from ..rhythm.events import Events
from .beats import Beats
from .ecg_input import EcgInput
from .result import RateResult

WAVE_SECONDS = 2.0
FASTEST_SIMULATED_HZ = 100_000
"""Unless the core needs more. Beyond what it needs, a clock only adds idle cycles, which take as long as any."""


@dataclass(frozen=True)
class Waves:
    """A VCD file, and the time in the recording at which it starts."""

    path: Path
    from_s: float
    force: bool = False

    def words(self, hz: float, start_s: int) -> range:
        first = round((self.from_s - start_s) * hz)
        return range(first, first + round(WAVE_SECONDS * hz))


class _RealTime:
    """One core on a clock of `clock_hz`, or with None on no clock."""

    def __init__(self, core: str, contract: TimingContract, clock_hz: float | None) -> None:
        self._core, self._contract, self.clock_hz = core, contract, clock_hz
        self.pace: Fraction | None = None
        self.notes: list[str] = []
        if clock_hz is None:
            return
        if not 0 < clock_hz < math.inf:
            raise InputError(f"the clock must be a number of Hz above 0, not {clock_hz:g}")
        simulated_hz = min(clock_hz, max(FASTEST_SIMULATED_HZ, contract.clock_hz))
        if simulated_hz < clock_hz:
            self.notes = [
                f"the {core} core was simulated at {simulated_hz:,} Hz, since a faster clock only adds idle cycles"
            ]
        self.pace = Fraction(simulated_hz) / Fraction(contract.rate_hz)
        if self.pace < 1:
            raise self._lost(0)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns the harness's words and clocks into samples and Hz."""
        try:
            yield
        except LostWordError as error:
            raise self._lost(error.index) from None

    def _lost(self, sample: int) -> CheckError:
        rate_hz, needed_hz = self._contract.rate_hz, self._contract.clock_hz
        return CheckError(
            f"at a clock of {self.clock_hz:,.10g} Hz the {self._core} core lost sample {sample:,} "
            f"({sample / rate_hz:.2f} s); for {rate_hz:g} samples a second it needs {needed_hz:,} Hz"
        )


@dataclass(frozen=True)
class _Input:
    """A core, the chunks that it is given, and its contract at their rate."""

    core: Core
    chunks: Iterable[Words]
    contract: TimingContract

    @classmethod
    def choose(cls, params: EstimatorParams, samples: EcgInput, *, on_board: bool) -> Self:
        """`heart-rate` wherever it can serve. Otherwise the estimator alone, behind a front end's model."""
        if samples.counts and params.detects_beats and not on_board:
            whole = HeartRateParams(estimator=params)
            contract = whole.timing_contract_at(samples.channel.fs)
            return cls(HEART_RATE.with_params(whole), samples.counts, contract)
        return cls(ESTIMATOR.with_params(params), samples.modelled_codes(), params.timing_contract)


def play_rate(
    params: EstimatorParams,
    samples: EcgInput,
    *,
    engine: str,
    clock_hz: float | None,
    waves: Waves | None,
    board: Device | None,
    observe: Callable[[Ints], None] | None,
    progress: Progress,
) -> RateResult:
    """A `board` takes Verilator's place. `observe` is shown the cleaned signal as it passes."""
    given = _Input.choose(params, samples, on_board=board is not None)
    core, hz = given.core, given.contract.rate_hz
    real_time = _RealTime(core.name, given.contract, clock_hz)
    kept, played = Outputs(), 0

    def keep(outputs: dict[str, Words]) -> None:
        if observe:
            observe(outputs["trace"])
        kept.add(outputs)

    progress("Building the simulator" if engine == "rtl" else "Starting", 0.0)
    with ExitStack() as stack:
        window = (
            (stack.enter_context(staged(waves.path, WAVES, waves.force)), waves.words(hz, samples.start_s))
            if waves
            else None
        )
        stack.enter_context(real_time.explaining())
        run = stack.enter_context(Run(core, engine, waves=window, device=board, pace=real_time.pace))
        for chunk in with_closing_gap(core, given.chunks, hz):
            keep(run.feed(core.params.i.with_settings(chunk)))
            played += len(chunk)
            progress("Simulating", min(played / hz / samples.seconds, 1))
        keep(run.finish())

    return replace(
        rate_result(params, samples, kept.joined()),
        core=core.name,
        engine="board" if board else engine,
        compared=run.compared,
        cycles=run.cycles,
        clock_hz=clock_hz,
        notes=samples.notes + real_time.notes,
    )


def rate_result(params: EstimatorParams, samples: EcgInput, outputs: dict[str, Words]) -> RateResult:
    """What these outputs put on the display, with no claim that they were checked."""
    time_s = np.arange(1, math.floor(samples.seconds + 1e-9) + 1)
    shown = _on_display(outputs["o"], params.hop, time_s)
    return RateResult(
        record=samples.recording.name,
        channel=samples.channel.name,
        method=params.method,
        front_end=samples.front_end,
        engine="model",
        time_s=samples.start_s + time_s.astype(float),
        bpm=np.where(shown["bpm"] > 0, shown["bpm"] / (1 << BPM_FRACTION), np.nan),
        quality=shown["quality"] / 100,
        state=shown["state"],
        compared=0,
        cycles=0,
        beats=Beats.from_words(outputs["beat"], samples, outputs.get("label")) if "beat" in outputs else None,
        events=(
            Events.from_words(outputs["event"], samples.time_s, samples.delay_s, samples.span)
            if "event" in outputs
            else None
        ),
        annotations=samples.recording.annotations(),
        fs=samples.channel.fs,
        notes=samples.notes,
    )


def with_closing_gap(core: Core, chunks: Iterable[Words], hz: float) -> Iterator[Words]:
    """A beat's label waits for the next beat, or for a gap. So a core that finds beats gets one at the end."""
    last = None
    for chunk in chunks:
        last = chunk[-1:] if len(chunk) else last
        yield chunk
    if last is not None and "beat" in core.params.outputs:
        gap = last.repeat(math.ceil(2 * hz / SAMPLE_RATE))
        gap["lead_off"] = 1
        yield gap


class Outputs:
    """Gathers a core's words, but for the trace, which is as long as the recording."""

    def __init__(self) -> None:
        self._pieces: list[dict[str, Words]] = []
        self._samples = 0

    def add(self, outputs: dict[str, Words]) -> None:
        self._samples += len(outputs["trace"])
        kept = {stream: words.copy() for stream, words in outputs.items() if stream != "trace"}
        if "event" in kept:
            # Its time wraps after 11.6 hours. The true one is near the number of samples so far.
            wraps = np.rint((self._samples - kept["event"]["time"]) / (1 << VALUE_BITS)).astype(np.int64)
            kept["event"]["time"] += wraps << VALUE_BITS
        self._pieces.append(kept)

    def joined(self) -> dict[str, Words]:
        return join_outputs(self._pieces)


def _on_display(readings: Words, hop: int, time_s: Ints) -> Words:
    """The latest reading at each time."""
    return np.concatenate([READING.words(state=State.SETTLING), readings])[time_s * SAMPLE_RATE // hop]
