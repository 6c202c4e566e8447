"""Scores beats, labels and events against annotations, as ANSI/AAMI EC57 does, but from the start of the record."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from pulsegate_models.words import Floats, Ints

from ..records.annotations import VENTRICULAR_RHYTHMS, Annotations
from .events import Events, covered

SCORED = ("beats", "V", "S")
SETTLING_S = 8
Percentages = dict[str, dict[str, float | None]]


def matches(found_s: Floats, reference_s: Floats, tolerance_s: float = 0.15) -> tuple[Ints, Ints]:
    """The places of the found and the reference beats that pair within the tolerance. No beat is in two pairs."""
    found, pairs, next_found = found_s.tolist(), [], 0
    for place, beat in enumerate(reference_s.tolist()):
        while next_found < len(found) and found[next_found] < beat - tolerance_s:
            next_found += 1
        if next_found < len(found) and found[next_found] <= beat + tolerance_s:
            pairs.append((next_found, place))
            next_found += 1
    places = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    return places[:, 0], places[:, 1]


@dataclass(frozen=True)
class Tally:
    """For one class. Tallies add, which pools their records."""

    right: int = 0
    annotated: int = 0
    given: int = 0

    @classmethod
    def of(cls, annotated: np.ndarray, given: np.ndarray) -> "Tally":
        return cls(int((annotated & given).sum()), int(annotated.sum()), int(given.sum()))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.right + other.right, self.annotated + other.annotated, self.given + other.given)

    def percentages(self) -> dict[str, float | None]:
        """Sensitivity and positive predictivity; None where there is nothing to count."""
        wholes = {"se": self.annotated, "ppv": self.given}
        return {name: 100 * self.right / whole if whole else None for name, whole in wholes.items()}


def score_labels(
    time_s: Floats, labels: np.ndarray, known: Annotations, span: tuple[float, float]
) -> dict[str, Tally]:
    """A tally for each of `SCORED`, over the span that was played.

    A label on a fusion, paced or unknown beat counts for nothing. Nor does a beat in flutter or fibrillation, where
    none is annotated.
    """
    scored = ~covered(time_s, known.spans("VF", "VFL"))
    time_s, labels, played = time_s[scored], labels[scored], covered(known.beats_s, [span])
    classes = known.classes[played]
    found, annotated = matches(time_s, known.beats_s[played])
    truth = np.full(len(time_s), "-")
    truth[found] = classes[annotated]
    tallies = {"beats": Tally(len(found), len(classes), len(time_s))}
    for name in SCORED[1:]:
        given = (labels == name) & (truth != "")
        tallies[name] = Tally(
            *(int(mask.sum()) for mask in (given & (truth == name), classes == name, given))
        )
    return tallies


def gross(records: Sequence[dict[str, Tally]]) -> Percentages:
    """Of all their beats together."""
    return {name: sum((record[name] for record in records), Tally()).percentages() for name in records[0]}


def averaged(records: Sequence[dict[str, Tally]]) -> Percentages:
    """The mean of the records' own figures, where they have them."""

    def mean(name: str, figure: str) -> float | None:
        known = [value for record in records if (value := record[name].percentages()[figure]) is not None]
        return fmean(known) if known else None

    return {name: {figure: mean(name, figure) for figure in ("se", "ppv")} for name in records[0]}


def score_events(events: Events, known: Annotations) -> dict[str, Tally]:
    """By the second: `af` against AFIB, and `ventricular`, which is `vt` or `vf`, against VT, flutter and VF.

    Atrial flutter is not scored. A ventricular episode counts from 8 s in, and from when the flag was raised.
    """
    times_s = np.arange(events.played[0] + 0.5, events.played[1])
    af, flagged = covered(times_s, known.spans("AFIB")), covered(times_s, events.spans("af"))
    flagged &= ~covered(times_s, known.spans("AFL"))
    episodes = known.spans(*VENTRICULAR_RHYTHMS)
    racing = covered(
        times_s, [(start + SETTLING_S, end) for start, end in episodes if end > start + SETTLING_S]
    )
    raised = covered(times_s, events.spans("vt", "vf", raised=True))
    raised &= racing | ~covered(times_s, episodes)
    return {"af": Tally.of(af, flagged), "ventricular": Tally.of(racing, raised)}
