"""Sequential divider and square root."""

import math
from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout


@dataclass(frozen=True, kw_only=True)
class DividerParams(StreamParams):
    dividend_bits: int = 24
    """Width of the dividend and the quotient."""
    divisor_bits: int = 16
    """Width of the divisor."""

    def check(self) -> None:
        self.require_range("dividend_bits", 2, 62)
        self.require_range("divisor_bits", 1, 62)

    @property
    def i(self) -> Layout:
        return Layout(
            dividend=Field(self.dividend_bits, "number to divide"),
            divisor=Field(self.divisor_bits, "number to divide by"),
        )

    @property
    def o(self) -> Layout:
        return Layout(quotient=Field(self.dividend_bits, "rounded down; all ones for a divisor of 0"))

    @property
    def latency(self) -> int:
        return self.dividend_bits + 2

    @property
    def timing_contract(self) -> TimingContract:
        return TimingContract.every_word(SAMPLE_RATE, self.dividend_bits + 1)


class DividerModel(Model[DividerParams]):
    def _advance(self, table: Ints) -> Ints:
        dividend, divisor = self.params.i.columns(table, "dividend", "divisor").T
        return np.where(divisor == 0, self.params.o["quotient"].high, dividend // np.maximum(divisor, 1))


@dataclass(frozen=True, kw_only=True)
class SquareRootParams(StreamParams):
    root_bits: int = 19
    """Width of the root; the radicand has twice as many."""

    def check(self) -> None:
        self.require_range("root_bits", 2, 31)

    @property
    def i(self) -> Layout:
        return Layout(radicand=Field(2 * self.root_bits, "number to take the root of"))

    @property
    def o(self) -> Layout:
        return Layout(root=Field(self.root_bits, "rounded down"))

    @property
    def latency(self) -> int:
        return self.root_bits + 2

    @property
    def timing_contract(self) -> TimingContract:
        return TimingContract.every_word(SAMPLE_RATE, self.root_bits + 1)


class SquareRootModel(Model[SquareRootParams]):
    def _advance(self, table: Ints) -> Ints:
        return np.array([math.isqrt(value) for value in table[:, 0].tolist()], dtype=np.int64)
