"""How a recording becomes a core's input, and how the core's output is scored."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from pulsegate_models.devices.digital_front_end import MAX_HZ, MIN_HZ
from pulsegate_models.errors import InputError
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Words
from pulsegate_tb.core import Core
from pulsegate_tb.devices.digital_front_end import DIGITAL_FRONT_END

from ..compress.codec import CoreCodec
from ..compress.codecs import CODECS
from ..compress.plan import BlockSplitter, Plan
from ..rate.counts import AdcCounts
from ..rate.ecg_input import CHUNK_SAMPLES, EcgInput
from ..rate.playing import Outputs, rate_result, with_closing_gap
from ..rate.result import RateResult
from ..records.recording import Recording
from ..rhythm.scoring import matches
from .job import RecordPart
from .study import findings_of

Scores = dict[str, float | None]
"""Higher is better. None where there was nothing to count."""


class Feed(ABC):
    core: Core
    ahead: "Feed | None" = None
    """Of a core whose output is this one's input. It is checked first."""
    notes: Sequence[str] = ()

    @abstractmethod
    def chunks(self) -> Iterator[Words]:
        """The same words each time that it is called."""

    def take(self, outputs: dict[str, Words]) -> None:  # noqa: B027
        """Outputs that equalled the model's."""

    def scores(self) -> Scores:
        return {}

    def findings(self) -> dict[str, Any]:
        return {}


class _CountsFeed(Feed):
    def __init__(self, core: Core, counts: AdcCounts) -> None:
        self.core, self._counts, self.notes = core, counts, counts.notes

    def chunks(self) -> Iterator[Words]:
        return iter(self._counts)


class _FrontEndFeed(Feed):
    """Made from what a front end gives."""

    def __init__(self, core: Core, samples: EcgInput) -> None:
        self.core, self._samples, self.notes = core, samples, samples.front_end_notes
        self.ahead = _CountsFeed(DIGITAL_FRONT_END, samples.counts) if samples.counts else None


class _EcgFeed(_FrontEndFeed):
    def __init__(self, core: Core, samples: EcgInput) -> None:
        super().__init__(core, samples)
        assert core.from_ecg
        self._words = core.from_ecg(core.params, np.concatenate(list(samples.modelled_codes())))

    def chunks(self) -> Iterator[Words]:
        size = CHUNK_SAMPLES + -CHUNK_SAMPLES % self.core.params.input_step
        return (self._words[at : at + size] for at in range(0, len(self._words), size))


class _RateFeed(_FrontEndFeed):
    def __init__(self, core: Core, samples: EcgInput) -> None:
        super().__init__(core, samples)
        self._estimator, self._outputs = core.params, Outputs()

    def chunks(self) -> Iterator[Words]:
        return self._closed(self._samples.modelled_codes(), SAMPLE_RATE)

    def _closed(self, chunks: Iterable[Words], hz: float) -> Iterator[Words]:
        return map(self.core.params.i.with_settings, with_closing_gap(self.core, chunks, hz))

    def take(self, outputs: dict[str, Words]) -> None:
        self._outputs.add(outputs)

    @cached_property
    def _result(self) -> RateResult:
        return rate_result(self._estimator, self._samples, self._outputs.joined())

    def scores(self) -> Scores:
        result, reference = self._result, self._result.reference_beats_s
        if reference is None or result.score is None:
            return {}
        scores = result.score.percentages()
        if result.beats:
            found, annotated = result.beats.time_s, reference[reference < self._samples.seconds]
            pairs = len(matches(found, annotated)[0])
            for name, beats in (("beats_found", annotated), ("beats_true", found)):
                scores[name] = 100 * pairs / len(beats) if len(beats) else None
        for name in ("V", "S") if result.tallies else ():
            scores[f"{name}_found"], scores[f"{name}_true"] = result.tallies[name].percentages().values()
        return scores

    def findings(self) -> dict[str, Any]:
        return findings_of(self._result)


class _RateFromCountsFeed(_RateFeed):
    """For a core that holds the digital front end. Rate and gain are the recording's, and other settings the usual."""

    def __init__(self, core: Core, samples: EcgInput) -> None:
        if not samples.counts:
            raise InputError(
                f"{core.name} holds the digital front end, so it takes {MIN_HZ} to {MAX_HZ} Hz and no analogue model"
            )
        super().__init__(core, samples)
        self._counts = samples.counts_for(core.params.front_end)
        self._estimator, self.ahead = core.params.estimator, None

    def chunks(self) -> Iterator[Words]:
        return self._closed(self._counts, self._samples.channel.fs)


class _CodecFeed(Feed):
    def __init__(self, plan: Plan[CoreCodec]) -> None:
        self.core, self._plan = plan.coder.core, plan
        self._splitter, self._bytes = BlockSplitter(plan.coder.last_core), 0
        # Only `core` is under test. A second core's model turns its words into the bytes that are scored.
        self._packer = plan.coder.packer and plan.coder.packer.model(plan.coder.packer.params)

    def chunks(self) -> Iterator[Words]:
        plan = self._plan
        return (
            plan.coder.words(block.samples, plan.header.channels[block.channel]) for block in plan.blocks()
        )

    def take(self, outputs: dict[str, Words]) -> None:
        words = self._packer.process(outputs["o"]) if self._packer else outputs["o"]
        self._bytes += sum(len(self._plan.coder.pack(block)) for block in self._splitter.add(words))

    def scores(self) -> Scores:
        bits = sum(channel.bits * channel.length for channel in self._plan.header.channels)
        return {"ratio_in_bits": bits / (8 * self._bytes) if self._bytes else None}


_FEEDS: dict[str, Callable[[Core, Callable[..., EcgInput]], Feed]] = {
    "ecg": lambda core, samples: _EcgFeed(core, samples()),
    "counts": lambda core, samples: _CountsFeed(core, samples().counts_for(core.params)),
    "rate": lambda core, samples: _RateFeed(core, samples(method=core.params.method)),
    "rate from counts": lambda core, samples: _RateFromCountsFeed(
        core, samples(method=core.params.estimator.method)
    ),
}


def feed_for(
    core: Core,
    settings: Mapping[str, Any],
    recording: Recording,
    stretch: RecordPart,
    front_end: str | None = None,
) -> Feed:
    """A codec's core gets what `compress` gives it, and any other the feed that its entry names."""
    for kind in CODECS.values():
        if issubclass(kind, CoreCodec) and core is kind.base:
            return _CodecFeed(Plan(recording.part(stretch.channel, stretch.seconds), kind, None, settings))
    samples = partial(EcgInput, recording, stretch.channel, stretch.seconds, front_end)
    return _FEEDS[core.feed](core.configured(settings), samples)
