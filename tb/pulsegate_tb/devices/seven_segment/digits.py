"""Reads common-anode digits from their pins."""

from collections.abc import Mapping

import numpy as np

from pulsegate_models.devices.seven_segment import DIGITS, SEGMENTS
from pulsegate_models.errors import CheckError
from pulsegate_models.words import Ints

GLYPHS = {
    **dict(zip("01234", ("abcdef", "bc", "abdeg", "abcdg", "bcfg"), strict=True)),
    **dict(zip("56789", ("acdfg", "acdefg", "abc", "abcdefg", "abcdfg"), strict=True)),
    "-": "g",
    " ": "",
}


def _character(segments_n: int) -> str:
    lit = "".join(name for bit, name in enumerate("abcdefg") if not segments_n >> bit & 1)
    for character, segments in GLYPHS.items():
        if segments == lit:
            return character
    raise CheckError(f"digits: the segments {lit} are no character")


def read_digits(pins: Mapping[str, Ints], count: int = DIGITS) -> str:
    """The characters from the left, from the pins over a stretch in which the display is steady."""
    segments = pins["segments_n"]
    if "digit_n" in pins:
        selected = ~pins["digit_n"] & ((1 << count) - 1)
        if (selected & (selected - 1)).any():
            raise CheckError("digits: two are selected at once")
        if ((np.diff(selected) != 0) & (selected[1:] != 0) & (selected[:-1] != 0)).any():
            raise CheckError("digits: no dark time between two")
        places = [segments[selected == 1 << place] for place in range(count)]
    else:
        places = [segments >> SEGMENTS * place & 0x7F for place in range(count)]
    if any(len(set(place.tolist())) != 1 for place in places):
        raise CheckError("digits: one is never lit, or flickers")
    return "".join(_character(int(place[0])) for place in reversed(places))
