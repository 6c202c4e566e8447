"""Bench cases for the packetiser."""

import numpy as np

from pulsegate_models.node.messages import Note, Stop
from pulsegate_models.node.packetiser import PacketiserModel, PacketiserParams
from pulsegate_models.node.packets import BLOCK_SAMPLES, MODES, RANGE_BITS
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import random_words
from .script import conversions


def _cases(p: PacketiserParams) -> dict[str, Words]:
    half = 1 << (RANGE_BITS - 1)
    edges = p.i.words(
        ecg=[5, 5 + half - 1, 5 - half, -7, -7 + half, p.i["ecg"].low],
        respiration=[9, 9 - half - 1, 9, p.i["ecg"].high, p.i["ecg"].low, -1],
        stop=[0, 0, Stop.BUTTON, 0, Stop.LOW_BATTERY, Stop.ADC_FAULT],
    )
    notes = random_words(p.i, 40)
    notes["ecg"], notes["respiration"] = notes["ecg"] >> 14, notes["respiration"] >> 20
    notes["kind"], notes["stop"], notes["rated"] = np.arange(40) % 13, 0, 1
    notes["stop"][[33, 39]] = Stop.CHARGING, Stop.DISCONNECTED
    if p.with_rhythm:
        notes["rr_0"][33] = 0
    remembered = p.i.words(
        kind=[Note.LEAD_OFF, Note.MARKER, Note.NONE],
        value=p.i["value"].high,
        stop=[0, Stop.BUTTON, Stop.BUTTON],
    )
    return {
        "edges of the range, in short sessions": edges,
        "every note": notes,
        "a session forgets the notes of the last": remembered,
    }


def _from_ecg(p: PacketiserParams, samples: Words) -> Words:
    """One session. It is made up to a whole span and a few samples, with a flat line."""
    signals = conversions(samples)
    spare = max(p.span * BLOCK_SAMPLES + 3 - len(signals), 0)
    words = p.i.words(**{name: np.pad(signals[name], (0, spare), "edge") for name in ("ecg", "respiration")})
    words["stop"][-1] = Stop.DISCONNECTED
    return words


PACKETISER = Core(
    name="packetiser",
    summary="Samples and events into checked packets of 20 bytes, for a radio or a flash memory",
    params=PacketiserParams(),
    model=PacketiserModel,
    rtl=LazyRtl("pulsegate_hdl.node.packetiser:Packetiser"),
    from_ecg=_from_ecg,
    cases=_cases,
    bench_seconds=0.5,
    variants={
        **{mode: {"mode": mode} for mode in MODES[:2]},
        "cs": {"mode": "cs", "measurements": 23, "seed": 5},
        "subsampled": {"mode": "subsampled", "step": 12, "seed": 5},
        "rhythm": {"mode": "raw", "with_rhythm": True},
        "range": {"mode": "range"},
        "wavelet": {"mode": "wavelet", "with_respiration": False},
    },
    handshake=Handshake(),
)
