"""The divider and the square root against their definitions, for every operand."""

from typing import Any

from amaranth import Const, Mux

from .design import Design
from .handshake import assume_source_holds


def _steps_left(d: Design, steps: int) -> Any:
    assume_source_holds(d)
    left = d.named(Mux(d.core.o.valid, 0, d.top["step"] + 1))
    d.claim("steps_are_in_range", left <= steps)
    d.claim("operands_are_on_offer", d.core.i.valid, when=left != steps)
    d.claim("one_result_for_each_operand", d.core.i.ready == (d.core.o.valid & d.core.o.ready))
    return left


def division(d: Design) -> None:
    i, o, steps = d.core.i.payload, d.core.o, d.params.dividend_bits
    left, remainder, quotient = _steps_left(d, steps), d.top["remainder"], o.payload.quotient
    mask = Const(-1, steps).as_unsigned() >> left
    product = d.named((quotient & mask) * i.divisor)
    exact = (product <= i.dividend) & (i.dividend < product + i.divisor)
    d.claim("quotient_is_right", Mux(i.divisor == 0, quotient.all(), exact), when=o.valid)

    d.claim("starts_clear", remainder == 0, when=left == steps)
    d.claim("so_far", product + remainder == i.dividend >> left, remainder < i.divisor, when=i.divisor != 0)
    d.claim("so_far_by_zero", quotient & mask == mask, when=i.divisor == 0)
    d.cover("inexact_quotient", o.valid, quotient > 1, remainder != 0, i.divisor != 0)
    d.cover("division_by_zero", o.valid, i.divisor == 0)


def square_root(d: Design) -> None:
    radicand, o, steps = d.core.i.payload.radicand, d.core.o, d.params.root_bits
    left, remainder, root = _steps_left(d, steps), d.top["remainder"], o.payload.root
    square = d.named(root * root)
    d.claim("root_is_right", square <= radicand, radicand <= square + 2 * root, when=o.valid)
    d.claim("so_far", square + remainder == radicand >> (2 * left), remainder <= 2 * root, when=~o.valid)
    d.cover("inexact_root", o.valid, root > 1, square != radicand)
