"""Gathers a second of the rhythm core's findings into one word for the packetiser."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream

from pulsegate_models.node.digest import DIGEST, MOST_BEATS, RR_SCALE, RR_SHIFT, TIME_BITS
from pulsegate_models.rhythm.words import FLAGS, Label

from ..parts import times
from ..rate.estimator import Estimator
from ..streams import payload_of, stream_of


def digests(m: Module, estimator: Estimator) -> stream.Interface:
    """A word for each hop. It must be taken before the next hop ends."""
    gathered = Signal(payload_of(DIGEST))
    intervals = Signal(range(MOST_BEATS + 1))
    was_sure = Signal()
    label, event = estimator.label.payload, estimator.event.payload

    # Each beat takes the next free place, and so does its interval if that can be trusted.
    is_sure = label.symbol != Label.Q
    with m.If(estimator.label.valid):
        m.d.sync += was_sure.eq(is_sure)
        for n in range(MOST_BEATS):
            with m.If(gathered.beats == n):
                m.d.sync += gathered[f"beat_{n}"].eq(Cat(label.time[:TIME_BITS], label.symbol))
                m.d.sync += gathered.beats.eq(n + 1)
            with m.If((intervals == n) & label.whole & is_sure & was_sure):
                m.d.sync += gathered[f"rr_{n}"].eq(times(label.rr, RR_SCALE) >> RR_SHIFT)
                m.d.sync += intervals.eq(n + 1)

    flags = Cat(event[name] for name in FLAGS)
    with m.If(estimator.event.valid):
        m.d.sync += [gathered.flags.eq(flags), gathered.seen.eq(gathered.seen | flags)]

    # Only the flags carry over into the next hop.
    digest = stream_of(DIGEST).create(path=("digest",))
    with m.If(digest.ready):
        m.d.sync += digest.valid.eq(0)
    with m.If(estimator.followed_a_hop):
        m.d.sync += [digest.payload.eq(gathered), digest.valid.eq(1)]
        m.d.sync += [gathered.eq(0), gathered.flags.eq(gathered.flags), intervals.eq(0)]
    return digest
