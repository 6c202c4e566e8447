"""The wireless node without its pins: from ticks to packets."""

from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..devices.ads1292r import ADS_RATE, CONVERSION
from ..rate.beats import REFRACTORY
from ..rate.estimator import EstimatorModel, EstimatorParams
from ..signals import BPM_FRACTION, READING, SAMPLE_RATE, State
from ..timing import TimingContract
from ..words import Ints, Layout, Words
from .conditioner import ConditionerModel, ConditionerParams
from .digest import DIGEST, DigestModel
from .packetiser import PACKET_BYTE, PacketiserModel, PacketiserParams
from .packets import BLOCK_SAMPLES
from .supervisor import PANEL, SURROUNDINGS, SupervisorModel, SupervisorParams

TICK = Layout(**{**CONVERSION, **SURROUNDINGS})


FIRST_RATE_TICK = ADS_RATE + BLOCK_SAMPLES - 1
"""Each second's reading leaves with the block that follows it, so that no sample waits for the estimator."""


@dataclass(frozen=True, kw_only=True)
class NodeLogicParams(StreamParams):
    mode: str = PacketiserParams.mode
    """`raw`, `slope`, `rice`, `range`, `wavelet`, `cs` or `subsampled`. Only that coder is built."""
    max_error: int = PacketiserParams.max_error
    """In `range` mode, the largest error in the ADC's counts, 1 to 255. At a gain of 6, 200 is just under 10 µV."""
    step_uv: int = PacketiserParams.step_uv
    """In `wavelet` mode, the quantiser's step in microvolts, 20 to 255."""
    measurements: int = PacketiserParams.measurements
    """In `cs` mode, measurements per 250 samples, 20 to 200."""
    step: int = PacketiserParams.step
    """In `subsampled` mode, one sample in this many is sent, 3 to 12."""
    seed: int = PacketiserParams.seed
    """Seeds the sensing matrix or the packet order, 0 to 255."""
    gain: int = SupervisorParams.gain
    """The ECG's gain, as a factor and not a code, until a command changes it."""
    hold_looks: int = SupervisorParams.hold_looks
    """How long the button is held to wake or sleep, in steps of 64 ms."""
    notice_ticks: int = SupervisorParams.notice_ticks
    """Ticks for which a low or hot battery is signalled before sleep."""
    low_mv: int = SupervisorParams.low_mv
    """A battery below this is low."""
    hot_celsius: int = SupervisorParams.hot_celsius
    """A battery above this is hot."""
    method: str = "beats"
    """The estimator's: `beats`, or `lean`, which `pulsegate build` takes to fit `range` or `wavelet` in a UP5K."""
    with_rhythm: bool = False
    """Include the `rhythm` core, and send its findings. `pulsegate build` does so on a chip that holds it."""

    def check(self) -> None:
        self.require_choice("method", ("beats", "lean"))
        self.packetiser.check()
        self.supervisor.check()

    @property
    def packetiser(self) -> PacketiserParams:
        return PacketiserParams(
            mode=self.mode,
            max_error=self.max_error,
            step_uv=self.step_uv,
            measurements=self.measurements,
            step=self.step,
            seed=self.seed,
            with_rhythm=self.with_rhythm,
        )

    @property
    def supervisor(self) -> SupervisorParams:
        return SupervisorParams(
            gain=self.gain,
            gain_blocks=self.packetiser.span,
            hold_looks=self.hold_looks,
            notice_ticks=self.notice_ticks,
            low_mv=self.low_mv,
            hot_celsius=self.hot_celsius,
        )

    @property
    def conditioner(self) -> ConditionerParams:
        return ConditionerParams()

    @property
    def estimator(self) -> EstimatorParams:
        return EstimatorParams(method=self.method, with_rhythm=self.with_rhythm)

    @property
    def i(self) -> Layout:
        return TICK

    @property
    def o(self) -> Layout:
        return PACKET_BYTE

    @property
    def taps_out(self) -> dict[str, Layout]:
        return {"panel": PANEL}

    @property
    def latency(self) -> int:
        """Given ticks faster than in real time, the estimator may be a second of samples and beats behind."""
        rate = self.estimator
        behind = SAMPLE_RATE * (rate.tracker.latency + rate.beats.latency // REFRACTORY)
        return self.packetiser.latency + behind * (1 + self.with_rhythm) + rate.fusion.latency

    @property
    def timing_contract(self) -> TimingContract:
        """A tick waits for the conditioner, and for the block before or, if ticks come too fast, for a reading."""
        packets, conditioning = self.packetiser.timing_contract, self.conditioner.timing_contract.pace
        stall = max(packets.longest_stall, self.estimator.timing_contract.longest_stall) + conditioning
        return TimingContract(rate_hz=ADS_RATE, pace=packets.pace + conditioning, longest_stall=stall)


class NodeLogicModel(Model[NodeLogicParams]):
    def __init__(self, params: NodeLogicParams) -> None:
        super().__init__(params)
        self._supervisor, self._packetiser = (
            SupervisorModel(params.supervisor),
            PacketiserModel(params.packetiser),
        )
        self._begin_session()

    def _begin_session(self) -> None:
        self._conditioner = ConditionerModel(self.params.conditioner)
        self._estimator = EstimatorModel(self.params.estimator)
        self._readings, self._until_reading = READING.from_table(np.empty(0, dtype=np.int64)), FIRST_RATE_TICK
        self._digest, self._digests, self._in_hop = DigestModel(), DIGEST.words()[:0], 0

    def _advance(self, table: Ints) -> dict[str, Words]:
        ticks = self.params.i.from_table(table)
        decided = self._supervisor.process(ticks)
        sent = np.flatnonzero(decided["send"])
        sessions = np.split(sent, np.flatnonzero(decided["stop"][sent]) + 1)
        words = np.concatenate([self._with_rates(ticks[at], decided[at]) for at in sessions])
        return {"o": self._packetiser.process(words), "panel": PANEL.select(decided)}

    def _estimated(self, samples: Words) -> Words:
        """The readings. With the rhythm, a hop at a time, since each gets a digest of its own findings."""
        if not self.params.with_rhythm:
            return self._estimator.process(samples)
        readings, hop = [], self.params.estimator.hop
        for piece in np.split(samples, range(hop - self._in_hop, len(samples), hop)):
            outputs = self._estimator.run(piece)
            readings.append(outputs["o"])
            self._digest.add(outputs["label"], outputs["event"])
            self._in_hop = (self._in_hop + len(piece)) % hop
            if len(outputs["o"]):
                self._digests = np.concatenate([self._digests, self._digest.close()])
        return np.concatenate(readings)

    def _with_rates(self, ticks: Words, decided: Words) -> Words:
        """The packetiser's input for part of a session."""
        words = self._packetiser.params.i.words(
            **{name: ticks[name] for name in ("ecg", "respiration", "gain")},
            **{name: decided[name] for name in ("kind", "value", "session", "stop")},
        )
        made = np.concatenate([self._readings, self._estimated(self._conditioner.process(ticks))])
        due = words[self._until_reading :: ADS_RATE]
        readings, self._readings = np.split(made, [len(due)])
        rounded = (readings["bpm"] + (1 << (BPM_FRACTION - 1))) >> BPM_FRACTION
        due["rated"], due["state"] = 1, readings["state"]
        due["bpm"] = np.where(readings["state"] == State.GOOD, rounded, 0)
        if self.params.with_rhythm:
            digests, self._digests = np.split(self._digests, [len(due)])
            for name in DIGEST:
                due[name] = digests[name]
        self._until_reading += ADS_RATE * len(due) - len(ticks)
        if decided["stop"].any():
            self._begin_session()
        return words
