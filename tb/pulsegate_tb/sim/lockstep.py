"""Runs a core's RTL and its golden model side by side, and stops at the first difference."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pulsegate_models.errors import CheckError, InputError
from pulsegate_models.words import Words

from ..core import Core
from .harness import Harness, Waves

ENGINES = ("rtl", "model")


class MismatchError(CheckError):
    """The RTL and the golden model disagree. A value is None where that side gave no word."""

    def __init__(self, core: str, port: str, index: int, rtl: int | None, model: int | None) -> None:
        super().__init__(core, port, index, rtl, model)
        self.core, self.port, self.index, self.rtl, self.model = self.args

    def __str__(self) -> str:
        rtl, model = ("no word" if value is None else value for value in (self.rtl, self.model))
        return f"{self.core}: {self.port}[{self.index}] differs: the RTL gave {rtl}, the golden model {model}"


class Run:
    """One pass of a stream through a core.

    With the `rtl` engine, every word returned came out of Verilator and equalled the model's. Outputs can lag
    behind `feed`; `finish` gives the rest.
    """

    def __init__(self, core: Core, engine: str = "rtl", *, waves: Waves | None = None) -> None:
        if engine not in ENGINES:
            raise InputError(f"the engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        if waves and engine != "rtl":
            raise InputError("waveforms come from the RTL, so they need --engine rtl")
        self._core, self._model = core, core.model(core.params)
        self._layouts = core.params.outputs
        self._expected = {name: layout.from_table(np.empty(0)) for name, layout in self._layouts.items()}
        self._compared = dict.fromkeys(self._layouts, 0)
        self._harness = (
            Harness(core.name, core.verilog(), core.params, waves=waves) if engine == "rtl" else None
        )
        self.cycles = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._harness:
            self._harness.close()

    @property
    def compared(self) -> int:
        """Output words of the RTL that were checked against the model."""
        return sum(self._compared.values())

    def feed(self, words: ArrayLike) -> dict[str, Words]:
        expected = self._model.run(words)
        if not self._harness:
            return expected
        self._expected = join_outputs([self._expected, expected])
        return self._checked(self._harness.feed(words))

    def finish(self) -> dict[str, Words]:
        if not self._harness:
            return self._expected
        outputs = self._checked(self._harness.drain())
        self.cycles = self._harness.cycles
        for stream, missing in self._expected.items():
            if len(missing):
                raise self._mismatch(stream, 0, missing[:0])
        return outputs

    def _checked(self, slices: Iterable[dict[str, Words]]) -> dict[str, Words]:
        checked = [{stream: words[:0] for stream, words in self._expected.items()}]
        for outputs in slices:
            # Inner signals first: a fault shows there before it reaches `o`.
            for stream, got in reversed(outputs.items()):
                wanted = self._expected[stream][: len(got)]
                different = np.flatnonzero(got[: len(wanted)] != wanted)
                if len(different) or len(wanted) < len(got):
                    raise self._mismatch(stream, int(different[0]) if len(different) else len(wanted), got)
                self._expected[stream] = self._expected[stream][len(got) :]
                self._compared[stream] += len(got)
            checked.append(outputs)
        return join_outputs(checked)

    def _mismatch(self, stream: str, index: int, got: Words) -> MismatchError:
        layout = self._layouts[stream]
        rtl, model = (
            np.atleast_1d(words[index].tolist()).tolist() if index < len(words) else [None] * len(layout)
            for words in (got, self._expected[stream])
        )
        name, ours, theirs = next(row for row in zip(layout, rtl, model, strict=True) if row[1] != row[2])
        return MismatchError(
            self._core.name, f"{stream}_{name}", self._compared[stream] + index, ours, theirs
        )


def join_outputs(pieces: list[dict[str, Words]]) -> dict[str, Words]:
    return {stream: np.concatenate([piece[stream] for piece in pieces]) for stream in pieces[0]}


def simulate(
    core: Core, words: ArrayLike, engine: str = "rtl", *, waves: Path | None = None
) -> dict[str, Words]:
    """Every output of a core for these input words. Raises `MismatchError` if RTL and model differ."""
    with Run(core, engine, waves=(Path(waves), range(sys.maxsize)) if waves else None) as run:
        return join_outputs([run.feed(words), run.finish()])
