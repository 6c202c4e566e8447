"""The flags on the test halves: bedside alarms, ventricular episodes, false alarms and atrial fibrillation."""

from collections import Counter
from pathlib import Path

import numpy as np

from pulsegate import estimate_rate
from pulsegate.rate.intervals import Intervals, play_intervals
from pulsegate.rhythm.events import Events, covered
from pulsegate.rhythm.scoring import Tally

from ..databases import annotations_of, database, labels
from ..figures import Figures
from ..rate.hard_hearts import SIGNALS, signals, unseen_hearts
from ..rate.meter import TACHYCARDIAS
from ..rate.references import reference
from .playing import METHODS, NOISES, played, unseen

MATCHING = {
    "Asystole": ("asystole",),
    "Bradycardia": ("slow", "asystole"),
    "Tachycardia": ("fast", "vt"),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vt", "vf"),
}
LAST_S, STANDSTILL_S = 15, 6
LEAST = {
    "Alarms: true ones raised, %": 88,
    "Alarms: false ones not raised, %": 72,
    "Ventricular episodes: `vt` or `vf` up, % of seconds": 90,
    "AF, MIT-BIH: Se, %": 92,
    "AF, MIT-BIH: +P, %": 70,
    "AF, `svdb`: Sp, %": 92,
    "AF, `af2017`: AF clips flagged, %": 80,
    "AF from intervals, `ltafdb`: Se, %": 95,
    "AF from intervals, `ltafdb`: Sp, %": 96,
    "AF from intervals, `nsrdb`: Sp, %": 99,
}
MOST = {
    "Alarms: true asystoles not raised": 1,
    "False `vf` or `asystole` in ten hours of MIT-BIH and `svdb`": 1,
    "Events in `em`, `ma` and `bw`": 0,
    "AAMI tachycardias: seconds to a flag, at most": 10,
    "AF, `af2017`: normal clips flagged, %": 1.5,
    "AF, `af2017`: other clips flagged, %": 8,
}


def _events(record: Path, method: str) -> Events:
    events = played(record, method).events
    assert events
    return events


def _alarms(method: str) -> Counter[tuple[str, str, bool]]:
    """By the kind, the experts' verdict, and whether it was raised."""
    counts: Counter[tuple[str, str, bool]] = Counter()
    for record in unseen("alarms"):
        row, events = labels("alarms")[record], _events(record, method)
        ends = [end for _, end in events.spans(*MATCHING[row["alarm"]])]
        counts[row["alarm"], row["true"], any(end > events.played[1] - LAST_S for end in ends)] += 1
    return counts


def _share(counts: Counter[tuple[str, str, bool]], verdict: str, raised: bool) -> float:
    own = {key: count for key, count in counts.items() if key[1] == verdict}
    return 100 * sum(count for key, count in own.items() if key[2] == raised) / sum(own.values())


def _ventricular(method: str) -> float:
    up = [
        covered(known.time_s, _events(record, method).spans("vt", "vf", raised=True))[known.racing]
        for record in unseen("vfdb") + unseen("cudb")
        for known in [reference(record)]
    ]
    return 100 * float(np.concatenate(up).mean())


def _false_events(method: str) -> dict[str, float]:
    """In ten hours. One is true if the annotations show its like within five seconds of it."""
    false: Counter[str] = Counter()
    for record in (both := unseen("mitdb") + unseen("svdb")):
        known = annotations_of(record)
        beats, is_v = known.beats_s, known.classes == "V"
        runs = [(beat, beat) for beat in beats[2:][is_v[2:] & is_v[1:-1] & is_v[:-2]]]
        true = {
            name: [(beats[n], beats[n + 1]) for n in np.flatnonzero(np.diff(beats) > seconds)]
            for name, seconds in (("asystole", 3.9), ("pause", 1.9))
        } | {"vf": known.spans("VF", "VFL"), "vt": runs + known.spans("VT", "VF", "VFL")}
        for each in _events(record, method).episodes:
            near = (start - 5 <= each.raised_s <= end + 5 for start, end in true.get(each.event, ()))
            false[each.event] += each.event in true and not any(near)
    tens_of_hours = sum(_events(record, method).played[1] for record in both) / 36_000
    return {
        "False `vf` or `asystole` in ten hours of MIT-BIH and `svdb`": (false["vf"] + false["asystole"])
        / tens_of_hours,
        "False `vt` in ten hours of the same": false["vt"] / tens_of_hours,
        "False `pause` in ten hours of the same": false["pause"] / tens_of_hours,
    }


def _af(events: Events, record: Path) -> tuple[Tally, Tally]:
    """The seconds of AF, and those of other rhythms but flutter."""
    known, time_s = annotations_of(record), np.arange(0.5, events.played[1])
    scored = ~covered(time_s, known.spans("AFL"))
    is_af, flagged = (covered(time_s, spans)[scored] for spans in (known.spans("AFIB"), events.spans("af")))
    return Tally.of(is_af, flagged), Tally.of(~is_af, ~flagged)


def _pooled_af(pairs: list[tuple[Tally, Tally]]) -> tuple[float | None, ...]:
    """Se, +P and Sp."""
    af, other = (sum(tallies, Tally()).percentages() for tallies in zip(*pairs, strict=True))
    return af["se"], af["ppv"], other["se"]


def _from_intervals(record: Path) -> tuple[Tally, Tally]:
    intervals = Intervals(record, np.diff(annotations_of(record).beats_s, prepend=0), [])
    events = play_intervals(intervals, {}, "model").events
    assert events
    return _af(events, record)


def _standstills(method: str) -> float:
    """The share in which `asystole` is up in time. One that has no beat at all cannot be told from a bare electrode."""
    in_time = []
    for mv, fs, beats_s in signals("standstill", unseen_hearts(), SIGNALS):
        events = estimate_rate(mv, fs=fs, method=method, engine="model").events
        if events and len(beats_s):
            spans = events.spans("asystole", raised=True)
            in_time.append(any(start <= beats_s[-1] + STANDSTILL_S for start, _ in spans))
    return 100 * float(np.mean(in_time))


def _with_a_signal(method: str) -> dict[str, float | None]:
    alarms, delays = _alarms(method), []
    for name, onset_s in TACHYCARDIAS.items():
        spans = _events(database("aami") / f"{name}.hea", method).spans("vt", "vf", "fast", raised=True)
        delays.append(min((start for start, end in spans if end > onset_s), default=np.inf) - onset_s)
    mitdb, svdb = (
        _pooled_af([_af(_events(r, method), r) for r in unseen(name)]) for name in ("mitdb", "svdb")
    )
    clips = {"af": [], "normal": [], "other": [], "noisy": []}  # type: dict[str, list[bool]]
    for record in unseen("af2017"):
        clips[labels("af2017")[record]["rhythm"]].append(bool(_events(record, method).spans("af")))
    noise = [_events(database("nstdb") / f"{name}.hea", method) for name in NOISES]
    return {
        "Alarms: true ones raised, %": _share(alarms, "1", True),
        "Alarms: false ones not raised, %": _share(alarms, "0", False),
        "Alarms: true asystoles not raised": alarms["Asystole", "1", False],
        "Alarms: true asystoles": alarms["Asystole", "1", False] + alarms["Asystole", "1", True],
        "Ventricular episodes: `vt` or `vf` up, % of seconds": _ventricular(method),
        "Standstills: `asystole` within 6 s, %": _standstills(method),
        "AAMI tachycardias: seconds to a flag, at most": max(delays),
        **_false_events(method),
        "Events in `em`, `ma` and `bw`": sum(len(events.episodes) for events in noise),
        "AF, MIT-BIH: Se, %": mitdb[0],
        "AF, MIT-BIH: +P, %": mitdb[1],
        "AF, `svdb`: Sp, %": svdb[2],
        **{
            f"AF, `af2017`: {'AF' if name == 'af' else name} clips flagged, %": 100 * float(np.mean(flagged))
            for name, flagged in clips.items()
        },
    }


def measure(figures: Figures) -> None:
    by_method = [_with_a_signal(method) for method in METHODS]
    figures.table(
        ["Figure", *(f"`{method}`" for method in METHODS)],
        [[name, *(own[name] for own in by_method)] for name in by_method[0]],
    )
    alarms = _alarms(METHODS[0])
    figures.table(
        ["Alarm", "True", "Raised", "False", "Not raised"],
        [
            [kind.replace("_", " "), a + b, a, c + d, d]
            for kind in MATCHING
            for a, b, c, d in [
                [alarms[kind, verdict, raised] for verdict in "10" for raised in (True, False)]
            ]
        ],
        "alarms",
    )
    ltafdb, nsrdb = (_pooled_af(list(map(_from_intervals, unseen(name)))) for name in ("ltafdb", "nsrdb"))
    timed = {
        "AF from intervals, `ltafdb`: Se, %": ltafdb[0],
        "AF from intervals, `ltafdb`: Sp, %": ltafdb[2],
        "AF from intervals, `nsrdb`: Sp, %": nsrdb[2],
    }
    figures.table(["Figure", "Measured"], timed.items(), "intervals")
    for name, value in (by_method[0] | timed).items():
        if name in LEAST or name in MOST:
            figures.check(name, value or 0, least=LEAST.get(name), most=MOST.get(name))
