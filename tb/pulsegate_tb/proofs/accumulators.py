"""No sum wraps round, whatever the samples."""

from typing import Any

from amaranth import Array, Cat, Mux, Signal

from .design import Design, implies, ones


def _within(value: Any, limit: Any) -> Any:
    return (value >= -limit) & (value <= limit)


def _fits(value: Any, register: Any) -> Any:
    kept = value[: len(register)]
    return value == (kept.as_signed() if register.shape().signed else kept)


def encoder_sums(d: Design) -> None:
    """About the accumulator of any one row.

    It is only as wide as this very matrix needs, so this assumes that no row weighs more than the model's
    heaviest. A row's weight is the sum of its magnitudes: it depends on no sample, and simulation shows it.
    """
    s, p = d.top, d.params
    piece, row = s.child("columns").core.o.payload, s["row"]
    sample = (s.child("threshold").core.o if p.thresholding else d.core.i).payload.sample
    watched, lane_bits = d.any_constant(len(row)), (p.lanes - 1).bit_length()
    d.assume("row_exists", watched < p.measurements)
    lane, group = watched[:lane_bits], watched >> lane_bits
    totals = [
        d.word(s.child(f"totals{n}"), group) if p.groups > 1 else s[f"total{n}"] for n in range(p.lanes)
    ]
    total, coefficient = d.named(Array(totals)[lane]), d.named(Array(piece.coefficients)[lane])
    grows = d.named(s["adding"] & (piece.group == group))
    exact = d.named(total + Array(each * sample for each in piece.coefficients)[lane])
    d.claim("sum_fits", _fits(exact, total), when=grows)
    d.claim("sum_is_stored", total == d.past(exact), when=d.past(grows))
    d.cover("sum_grows", grows, total != 0, exact != total)

    heaviest = int(abs(p.matrix).sum(axis=1).max())
    weight = Signal(range(heaviest + 1))
    heavier = d.named(weight + Mux(grows, abs(coefficient), 0))
    d.m.d.sync += weight.eq(Mux(s["emptying"] & (row == watched), 0, heavier))
    cleared = ~s.state("CLEAR") | (watched < row)
    d.claim("row_is_in_range", s.state(), row < p.measurements, implies(p.groups == 1, piece.group == 0))
    d.claim("sum_so_far", _within(total, weight.shift_left(len(sample) - 1)), when=cleared)
    d.cover("heaviest_row_leaves", d.core.o.valid, weight == heaviest, row == watched)
    d.assume("row_is_no_heavier_than_the_models", heavier <= heaviest)


def tracker_sum(d: Design) -> None:
    """The sum of squares, of the samples and then of p, for any products at all."""
    s, taps = d.top, d.params.taps
    energy, square, tap, addressing = s["energy"], s["square"], s["tap"], s["addressing"]
    in_flight, squaring = s["in_flight"], s["squaring"]
    grows, terms = squaring[1], Signal(range(taps + 2))
    d.m.d.sync += terms.eq(Mux(s["clear"], 0, terms + grows))
    d.claim("sum_fits", _fits(energy + square, energy), when=grows)
    d.cover("last_term", grows, terms == taps - 1)

    projecting, updating, draining = s.state("PROJECT"), s.state("UPDATE"), s.state("DRAIN")
    pipeline = Cat(addressing, in_flight)
    d.claim(
        "one_pass_at_a_time",
        s.state(),
        ones(pipeline ^ (pipeline << 1)) <= 2,
        implies(~projecting & ~updating & ~s.state("PRIME"), pipeline == 0),
        implies(~projecting & ~updating & ~draining, squaring == 0),
        implies(projecting, squaring == in_flight[1:]),
    )
    to_come = Mux(addressing, tap + 1, 0) + Mux(projecting, in_flight[0], ones(in_flight)) + ones(squaring)
    d.claim(
        "sum_so_far",
        terms + to_come <= taps,
        energy >> len(square) <= terms,
        when=projecting | updating | draining,
    )


def envelope_sum(d: Design) -> None:
    """The sums of both filters, given that no product is larger than its coefficient times full scale."""
    s, p = d.top, d.params
    total, product, tap, in_flight, smoothing = (
        s[n] for n in ("total", "product", "tap", "in_flight", "smoothing")
    )
    history = s.child("history").core.read_ports[0].data
    largest = abs(s["coefficient"]).shift_left(len(history) - 1)
    d.claim("product_fits", largest < 1 << (len(product) - 1), when=in_flight[0])
    d.assume("multiplication", _within(product, d.past(largest)), when=in_flight[1])
    d.claim("sum_fits", _fits(total + product, total), when=in_flight[1])
    d.cover("last_term_of_band_pass", in_flight == 0b10, ~smoothing)
    d.cover("last_term_of_average", in_flight == 0b10, smoothing)

    passing, draining = s.state("PASS"), s.state("DRAIN")
    d.claim("at_rest", in_flight == 0, when=~passing & ~draining)
    d.claim("rewound", s.state(), implies(~passing & ~s.state("CLEAR"), tap == 0))
    filters = {
        "band_pass": (~smoothing, p.band_pass.tolist()),
        "average": (smoothing, [int(p.smoothing[0])] * p.average),
    }
    for name, (chosen, coefficients) in filters.items():
        limits = [abs(value) << (len(history) - 1) for value in coefficients]
        done = d.named((Mux(passing, tap, len(limits)) - ones(in_flight)).as_unsigned())
        so_far = Array(sum(limits[:n]) for n in range(len(limits) + 1))[done]
        running = chosen & (passing | draining)
        d.claim(f"{name}_taps", tap < len(limits), tap >= ones(in_flight), when=chosen & passing)
        d.claim(f"{name}_so_far", _within(total, so_far), when=running)
        d.claim(f"{name}_term", _within(product, Array(limits)[done]), when=running & in_flight[1])


def threshold_sum(d: Design) -> None:
    """The sum of the window is exact. It is wide enough for any window of samples."""
    s, window = d.top, d.params.window
    oldest, priming = s["oldest"], s.state("PRIME")
    words = [Mux(~priming | (oldest > n), d.word(s.child("history"), n), 0) for n in range(window)]
    d.claim("sum_is_exact", s["total"] == sum(words))
    d.claim("counters_are_in_range", s.state(), oldest < window)
    d.cover("window_at_full_scale", ~priming, *(word.all() for word in words))


def correlator_mean(d: Design) -> None:
    """The sum of the window is exact, and so is each sample less the mean."""
    s, p = d.top, d.params
    window, total, oldest, full = s.child("window"), s["total"], s["oldest"], s["full"]
    read, write = window.core.read_ports[0], window.core.write_ports[0]
    words = [d.named(Mux(full | (oldest > n), d.word(window, n), 0)) for n in range(p.window)]
    leaving = d.named(Array(words)[oldest])

    # A solver cannot reorder a long sum, so each partial sum is followed in a register of its own.
    so_far: Any = 0
    for n, word in enumerate(words):
        partial = Signal(range(p.window << len(word)))
        with d.m.If(write.en & (oldest <= n)):
            d.m.d.sync += partial.eq(partial + write.data - leaving)
        d.claim(f"sum_of_{n + 1}", partial == so_far + word, partial <= (n + 1) * p.i["sample"].high)
        so_far = partial
    d.claim("sum_is_exact", total + Mux(s["subtracted"], leaving, 0) == so_far)
    d.cover("window_at_full_scale", total == p.window * p.i["sample"].high)

    keeping = s["since_kept"] == p.decimation - 1 if p.decimation > 1 else 1
    d.claim("replacing", keeping, full, ~s["due"], when=s["subtracting"] | s["subtracted"])
    d.claim("oldest_is_read", ~s["subtracted"], read.data == leaving, when=s["subtracting"])

    mean = ~s["inverted_mean"]
    d.claim("mean_is_exact", mean == d.past(so_far // p.window), when=d.past(s["starting"]))
    centred = Mux(s["was_written"], read.data, 0) - mean
    d.claim("centred_sample_fits", s.child("transform").core.i.payload[-1] == centred, when=~s["was_padding"])
