"""What the `rhythm` core says, and what the parts of its model share."""

from enum import IntEnum
from typing import Any

import numpy as np

from ..compiled import compiled
from ..words import Field, Ints, Layout, flag


class Kind(IntEnum):
    LABEL = 0
    SUM = 1
    EVENT = 2


class Label(IntEnum):
    """Normal, supraventricular, ventricular and unsure, by their symbols in ANSI/AAMI EC57."""

    N = 0
    S = 1
    V = 2
    Q = 3


class Sum(IntEnum):
    """Over the normal intervals of a minute, and the differences between those that follow one another."""

    INTERVALS = 0
    LENGTHS = 1
    SQUARED_LENGTHS = 2
    DIFFERENCES = 3
    SQUARED_DIFFERENCES = 4
    OVER_50_MS = 5


class Event(IntEnum):
    """By the place of its flag, with the gravest first. `BLIND` is no event: it says that the core cannot tell."""

    ASYSTOLE = 0
    VF = 1
    VT = 2
    PAUSE = 3
    SLOW = 4
    FAST = 5
    AF = 6
    BLIND = 7

    @property
    def label(self) -> str:
        return self.name.lower()


TICK = 32
"""Flags change only at the end of so many samples."""
VALUE_BITS = 23
TIME_MASK = (1 << VALUE_BITS) - 1
QRS_STEP_MS = 10
AGO_SHIFT = 2
_TIME = f"in steps of 5 ms like `beat_time`, of which it has the lowest {VALUE_BITS} bits"
_MEANINGS = {
    Event.ASYSTOLE: "the heart has stopped",
    Event.VF: "ventricular fibrillation or flutter",
    Event.VT: "ventricular tachycardia",
    Event.PAUSE: "a pause",
    Event.SLOW: "the rate is slow",
    Event.FAST: "the rate is fast",
    Event.AF: "atrial fibrillation",
    Event.BLIND: "the core cannot tell: the signal is missing or noisy, or no heart has been seen yet",
}
_CLAIMS = {"v": "a ventricular beat", "vt": "a ventricular rhythm", "af": "atrial fibrillation"}
FLAGS = Layout(**{event.label: Field(1, meaning, interrupts=True) for event, meaning in _MEANINGS.items()})

LABEL = Layout(
    time=Field(
        VALUE_BITS, f"of the R peak, {_TIME}. The word comes with the next beat, or after 3 s without one"
    ),
    symbol=Field(2, "0 normal, 1 supraventricular, 2 ventricular, 3 unsure"),
    qrs=Field(4, f"width of the QRS complex, in steps of {QRS_STEP_MS} ms"),
    rr=Field(11, "time since the R peak before, in steps of 5 ms, up to about 10 s"),
    whole=flag("no sample of that interval was lost, saturated or taken with a lead off"),
    normal=flag("that interval is whole, between two clearly normal beats, and so counts for variability"),
)
SUM = Layout(
    item=Field(
        3,
        "0 the number of normal intervals in the last minute, 1 their sum, 2 the sum of their squares, 3 the number of "
        "successive differences, 4 the sum of their squares, 5 the number over 50 ms",
    ),
    value=Field(VALUE_BITS, "that count or sum, with times in steps of 5 ms"),
)
EVENT = Layout(
    time=Field(VALUE_BITS, f"when a flag changed, {_TIME}"),
    **FLAGS,
    which=Field(3, "the flag that changed: " + ", ".join(f"{event} {event.label}" for event in Event)),
    ago=Field(11, f"how long before that the event began or ended, in steps of {5 << AGO_SHIFT} ms"),
)
FINDING = Layout(
    kind=Field(
        2, "0 a beat's label, 1 a sum, 2 a change of a flag. A field that a kind does not use keeps its value"
    ),
    item=Field(3, "a label's `symbol`, a sum's `item` or a change's `which`"),
    value=Field(VALUE_BITS, "a label's or a change's `time`, or a sum's `value`"),
    span=Field(11, "a label's `rr`, or a change's `ago`"),
    **{name: LABEL[name] for name in ("qrs", "whole", "normal")},
    flags=Field(len(Event), "the flags that are up, from bit 0: " + ", ".join(FLAGS)),
    **{
        f"{name}_score": Field(16, f"the last log of the odds on {claim}, in eighths", signed=True)
        for name, claim in _CLAIMS.items()
    },
)
STREAMS = {"label": (Kind.LABEL, LABEL), "hrv": (Kind.SUM, SUM), "event": (Kind.EVENT, EVENT)}
"""An outer core gives each kind of finding a stream of its own."""
SOURCES = {"time": "value", "symbol": "item", "which": "item", "rr": "span", "ago": "span"}
"""The field of a finding that a field of those streams is, where its name differs. The flags are bits of `flags`."""


def integers(names: str, *shape: int) -> list[tuple[Any, ...]]:
    """Fields for the record in which a model keeps its state."""
    return [(name, np.int64, shape) for name in names.split()]


FINDING_RECORD = np.dtype(integers(" ".join(FINDING)))
SHARED_STATE = [("o", FINDING_RECORD), *integers("now given judged")]
MOST_SCORES, MOST_INPUTS = 3, 32
JUDGEMENT = np.dtype(
    [*integers("network time"), *integers("scores", MOST_SCORES), *integers("inputs", MOST_INPUTS)]
)
"""What a network was told and what it answered, for training."""


@compiled()
def give(s: Any, findings: Any, kind: int, item: int, value: int) -> None:
    s.o.kind, s.o.item, s.o.value = kind, item, value & TIME_MASK
    findings[s.given] = s.o
    s.given += 1


@compiled()
def note_judgement(s: Any, judgements: Any, network: int, time: int, scores: Ints, inputs: Ints) -> None:
    row = judgements[s.judged]
    row.network, row.time = network, time
    row.scores[: len(scores)], row.inputs[: len(inputs)] = scores, inputs
    s.judged += 1
