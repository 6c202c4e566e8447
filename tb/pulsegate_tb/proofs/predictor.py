"""The arithmetic of the Rice and range coders' predictor, whatever the samples and the products."""

from typing import Any

from amaranth import Cat, Mux

from pulsegate_models.compress import predictor as k

from .design import Design


def _size(value: Any) -> Any:
    return Mux(value < 0, ~value, value).as_unsigned()


def means(d: Design) -> None:
    """Both running means of every channel are exact, as is the rank that is expected from them."""
    s, channels = d.top, getattr(d.params, "channels", 1)
    rank = d.named(_size(s["error"]))
    for n in range(channels):
        its_turn = s["channel"] == n if channels > 1 else 1
        remembering = d.named(s.state("REMEMBER") & its_turn)
        for name, shift in (("fast", k.FAST_SHIFT), ("slow", k.SLOW_SHIFT)):
            mean = s[f"{name}{n}"]
            exact = mean + rank.shift_left(k.MEAN_FRACTION - shift) - mean.shift_right(shift)
            d.claim(f"{name}{n}_is_exact", mean == d.past(exact), when=d.past(remembering))
        slope = s[f"steepness{n}"].shift_left(k.STEEPNESS_SHIFT)
        expected = (s[f"fast{n}"] + s[f"slow{n}"]).shift_right(1) + slope
        d.claim(f"expected{n}_is_exact", s["expected"] == d.past(expected), when=d.past(its_turn))
        d.cover(f"largest_rank{n}", remembering, rank == (1 << d.params.sample_bits) - 1, s[f"slow{n}"][-1])


def weights(d: Design) -> None:
    """For one channel: a weight moves by its exact step. It then wraps at 16 bits, as the format requires."""
    s = d.top
    history, stored = s.child("history"), s.child("weights").core
    past, weight, new_weight = history.core.read_ports[0], stored.read_ports[0], stored.write_ports[0]
    largest, scale, tap, rounds, summing = (s[n] for n in ("largest", "scale", "tap", "rounds", "summing"))

    # About any one place in the history.
    place = d.any_constant(len(past.addr))
    difference = d.named(d.word(history, place))
    moving = d.named(s["was_learning"] & d.past(past.addr == place))
    step = d.named(difference.shift_left(k.STEP_SHIFT) >> scale)
    step = d.named(Mux(rounds[-1], step, step.shift_left(k.WARM_UP_SHIFT)))
    exact = d.named(weight.data + Mux(s["error"] < 0, -step, step))
    d.claim("step_is_exact", new_weight.data.as_unsigned() == exact[: k.WEIGHT_BITS], when=moving)
    d.cover("weight_wraps", moving, new_weight.data != exact)

    # The step fits because its scale comes from the largest difference.
    predicting, its_tap = s.state("PREDICT"), (place + rounds)[: len(tap)]
    counted = Mux(predicting, its_tap + 1 < tap, ~summing[0] | ~its_tap.all())
    d.claim("state_exists", s.state())
    d.claim("rewound", tap == 0, when=~s.state("CLEAR", "PREDICT", "LEARN"))
    d.claim("summing_starts", summing == Cat(tap > 0, tap > 1), when=predicting)
    d.claim("summing_ends", summing == 0, when=~s.state("PREDICT", "SUM"))
    d.claim("largest_so_far", _size(difference) & ~largest == 0, when=counted & ~s.state("CLEAR", "IDLE"))
