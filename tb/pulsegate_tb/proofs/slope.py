"""The slope packer's frames decode to the samples that went in, each once and in order."""

from itertools import pairwise
from typing import Any

from amaranth import Array, Mux, Signal

from pulsegate_hdl.streams import moves
from pulsegate_models.compress.slope import LOOKAHEAD, PACKED, RAW_HEADER, RAW_RUN, SAMPLE_BITS

from .design import Design, all_of, implies


def packing(d: Design) -> None:
    m, i, o = d.m, d.core.i, d.core.o
    # What a receiver has decoded last, then what it is owed. `known` counts the former, since the last flush.
    samples = [Signal(SAMPLE_BITS, name=f"sample{n}") for n in range(RAW_RUN + LOOKAHEAD)]
    owed, known, ending = Signal(range(LOOKAHEAD + 2)), Signal(range(RAW_RUN + 1)), Signal()
    slopes = [d.named(after - before) for before, after in pairwise(samples)]
    residuals = [d.named(after - before) for before, after in pairwise(slopes)]

    frame, carried, decodes = o.payload.frame, Signal(range(LOOKAHEAD + 1)), Signal()
    with m.If(frame[SAMPLE_BITS:] == RAW_HEADER):
        m.d.comb += [carried.eq(1), decodes.eq(frame[:SAMPLE_BITS] == samples[RAW_RUN])]
    for kind in PACKED:
        fields = [frame.word_select(n, kind.bits).as_signed() for n in reversed(range(kind.residuals))]
        same = (field == residual for field, residual in zip(fields, residuals, strict=False))
        with m.If(frame[kind.residuals * kind.bits :] == kind.header):
            m.d.comb += [carried.eq(kind.residuals), decodes.eq(all_of(known == RAW_RUN, *same))]

    with m.If(moves(i)):
        m.d.sync += [Array(samples)[RAW_RUN + owed].eq(i.payload.sample), owed.eq(owed + 1)]
        m.d.sync += ending.eq(i.payload.last)
    with m.If(moves(o)):
        m.d.sync += [sample.eq(Array(samples[n:])[carried]) for n, sample in enumerate(samples)]
        m.d.sync += [owed.eq(owed - carried), known.eq(Mux(known == RAW_RUN, known, known + 1))]
        with m.If(o.payload.last):
            m.d.sync += [known.eq(0), ending.eq(0)]

    d.claim("frame_decodes_to_the_oldest_samples", decodes, carried <= owed, when=o.valid)
    d.claim("last_ends_the_flush", o.payload.last == (ending & (carried == owed)), when=o.valid)
    d.claim("no_sample_is_taken_without_room", owed < LOOKAHEAD, ~ending, ~o.valid, when=i.ready)
    d.cover("raw_frame", o.valid, carried == 1)
    d.cover("full_frame_ends_a_flush", o.valid, carried == LOOKAHEAD, o.payload.last)

    s = d.top
    d.claim(
        "counts_agree", s["waiting"] == owed, owed <= LOOKAHEAD, s["flushing"] == ending, known <= RAW_RUN
    )
    d.claim("predictor_is_primed", (known == RAW_RUN) | (s["sent"] <= known))
    d.claim("something_is_owed", owed != 0, when=ending | ~s.state("FILL"))
    d.claim("used_is_carried", s["used"] == carried, when=o.valid)
    present = [known >= RAW_RUN - n if n < RAW_RUN else owed > n - RAW_RUN for n in range(len(samples))]
    for n, sample in enumerate(samples):
        d.claim(f"ring{n}", d.word(s.child("ring"), s["oldest"] - RAW_RUN + n) == sample, when=present[n])
    _pass_lemmas(d, samples, slopes, residuals, present)


def _pass_lemmas(
    d: Design, samples: list[Any], slopes: list[Any], residuals: list[Any], present: list[Any]
) -> None:
    """What the pipeline holds at each step of the two passes over the ring."""
    s = d.top
    step, possible, passing, packing = s["step"], s["possible"], s.state("CHOOSE", "PACK"), s.state("PACK")
    d.claim("step_is_in_range", step <= Mux(passing, LOOKAHEAD + 3, 0))
    stages = {
        "fetched": (s.child("ring").core.read_ports[0].data, samples, 1, 1),
        "sample": (s["sample"], samples, 2, 1),
        "slope": (s["slope"], slopes, 3, 2),
        "residual": (s["residual"], residuals, 4, 3),
    }
    for name, (register, values, delay, needs) in stages.items():
        for n, value in enumerate(values):
            d.claim(
                f"{name}_at{n}",
                register == value,
                when=all_of(passing, step == n + delay, *present[n : n + needs]),
            )

    d.claim("raw_is_chosen", s["used"] == 1, step <= 4, when=all_of(packing, step != 0, possible == 0))
    for n, kind in enumerate(PACKED):
        half, wanted = 1 << (kind.bits - 1), residuals[: kind.residuals]
        fit = (implies(packing | (step > 4 + k), (r >= -half) & (r < half)) for k, r in enumerate(wanted))
        d.claim(f"kind{n}_fits", *present[: RAW_RUN + kind.residuals], *fit, when=passing & possible[n])
        chosen = all_of(packing, step != 0, possible[: n + 1] == 1 << n)
        d.claim(f"kind{n}_is_chosen", s["used"] == kind.residuals, step <= kind.residuals + 3, when=chosen)
        for count in range(1, kind.residuals):
            same = (
                s["frame"].word_select(count - 1 - k, kind.bits) == wanted[k][: kind.bits]
                for k in range(count)
            )
            d.claim(f"kind{n}_packed{count}", *same, when=chosen & (step == 4 + count))
