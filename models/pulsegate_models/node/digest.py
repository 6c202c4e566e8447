"""A second of the rhythm core's findings in one word, as the node's rate and rhythm packets carry them."""

from ..rhythm.words import FLAGS, Label
from ..signals import SAMPLE_RATE
from ..words import Field, Layout, Words

MOST_BEATS = 5
"""In a second. More can come only above 300 bpm, and are left out."""
TIME_BITS = 14
RR_SCALE, RR_SHIFT = round(1024 * 256 / SAMPLE_RATE), 8
"""Bluetooth counts an interval in 1,024ths of a second."""

DIGEST = Layout(
    flags=Field(len(FLAGS), "the rhythm's flags that are up, from bit 0: " + ", ".join(FLAGS)),
    seen=Field(len(FLAGS), "those that were up after any change in that second"),
    beats=Field(MOST_BEATS.bit_length(), "the number of beats that were labelled in it"),
    **{
        f"beat_{n}": Field(2 + TIME_BITS, "a beat's label, above the low bits of its time")
        for n in range(MOST_BEATS)
    },
    **{f"rr_{n}": Field(14, "an interval in 1,024ths of a second, or 0") for n in range(MOST_BEATS)},
)


class DigestModel:
    """An interval is sent only if it is whole, and neither of its beats is unsure."""

    def __init__(self) -> None:
        self._flags, self._was_sure = 0, False
        self._start()

    def _start(self) -> None:
        self._seen = 0
        self._beats: list[int] = []
        self._intervals: list[int] = []

    def add(self, labels: Words, events: Words) -> None:
        for label in labels:
            self._beats.append(label["symbol"] << TIME_BITS | label["time"] % (1 << TIME_BITS))
            is_sure = label["symbol"] != Label.Q
            if label["whole"] and is_sure and self._was_sure:
                self._intervals.append(label["rr"] * RR_SCALE >> RR_SHIFT)
            self._was_sure = is_sure
        for event in events:
            self._flags = sum(int(event[name]) << bit for bit, name in enumerate(FLAGS))
            self._seen |= self._flags

    def close(self) -> Words:
        """The word for all that was added since the last."""
        word = DIGEST.words(
            flags=self._flags,
            seen=self._seen,
            beats=min(len(self._beats), MOST_BEATS),
            **{f"beat_{n}": beat for n, beat in enumerate(self._beats[:MOST_BEATS])},
            **{f"rr_{n}": rr for n, rr in enumerate(self._intervals[:MOST_BEATS])},
        )
        self._start()
        return word
