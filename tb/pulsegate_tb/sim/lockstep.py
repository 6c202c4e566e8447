"""Runs a core's RTL and its golden model side by side, and stops at the first difference."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from pulsegate_models.errors import CheckError, InputError
from pulsegate_models.words import Words

from ..core import Core
from ..toolchain.verilator import as_exported
from .harness import Harness, Pace, Waves

ENGINES = ("rtl", "model")


class MismatchError(CheckError):
    """The RTL and the golden model disagree. A value is None where that side gave no word."""

    def __init__(self, core: str, port: str, index: int, rtl: int | None, model: int | None) -> None:
        super().__init__(core, port, index, rtl, model)
        self.core, self.port, self.index, self.rtl, self.model = self.args

    def __str__(self) -> str:
        rtl, model = ("no word" if value is None else value for value in (self.rtl, self.model))
        return f"{self.core}: {self.port}[{self.index}] differs: the RTL gave {rtl}, the golden model {model}"


class Device(Protocol):
    """Where the RTL runs: Verilator, or a board."""

    @property
    def streams(self) -> Iterable[str]:
        """The outputs that can be seen there."""

    @property
    def cycles(self) -> int: ...
    def feed(self, words: Any) -> Iterator[dict[str, Words]]: ...
    def drain(self) -> Iterator[dict[str, Words]]: ...
    def close(self) -> None: ...


def check_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise InputError(f"the engine must be one of {', '.join(ENGINES)}, not {engine!r}")


class Run:
    """One pass of a stream through a core.

    With the `rtl` engine, every word of the device's streams came out of the RTL and equalled the model's.
    Outputs can lag behind `feed`; `finish` gives the rest. `pace` offers the words as `Harness` describes.
    """

    def __init__(
        self,
        core: Core,
        engine: str = "rtl",
        *,
        waves: Waves | None = None,
        device: Device | None = None,
        pace: Pace | None = None,
    ) -> None:
        check_engine(engine)
        if waves and engine != "rtl":
            raise InputError("waveforms come from the RTL, so they need --engine rtl")
        if pace is not None and (engine != "rtl" or device):
            raise InputError(
                "a pace is counted in the simulator's clocks, so it needs the rtl engine and no board"
            )
        if not isinstance(core, Core):
            raise InputError(f"{core.name} has no streams to run; drive its pins with open_handle")
        if engine == "rtl" and not device:
            # Waveforms keep the names that the Python gave.
            verilog = core.verilog() if waves else as_exported(core.verilog())
            device = Harness(core.name, verilog, core.params, waves=waves, pace=pace)
        self._core, self._model, self._device = core, core.model(core.params), device
        self._layouts = core.params.outputs
        self._nothing = {name: layout.from_table(np.empty(0)) for name, layout in self._layouts.items()}
        self._expected = {name: self._nothing[name] for name in (device.streams if device else ())}
        self._compared = dict.fromkeys(self._layouts, 0)
        self.cycles = 0
        self.longest_stall = 0
        """The most cycles for which a word waited on `i` in Verilator. Like `cycles`, it is set by `finish`."""
        self.predicted = self._nothing
        """The model's outputs for the last `feed`, which never lag."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._device:
            self._device.close()

    @property
    def compared(self) -> int:
        """Output words of the RTL that were checked against the model."""
        return sum(self._compared.values())

    def feed(self, words: ArrayLike) -> dict[str, Words]:
        expected = self.predicted = self._model.run(words)
        if not self._device:
            return expected
        self._expected = join_outputs([self._expected, expected])
        return expected | self._checked(self._device.feed(words))

    def finish(self) -> dict[str, Words]:
        if not self._device:
            return self._nothing
        outputs = self._checked(self._device.drain())
        self.cycles = self._device.cycles
        if isinstance(self._device, Harness):
            self.longest_stall = self._device.longest_stall
        for stream, missing in self._expected.items():
            if len(missing):
                raise self._mismatch(stream, 0, missing[:0])
        return self._nothing | outputs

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
    """Every output of a core for these input words. Raises `MismatchError` if RTL and model differ.

    The result has the words of each output stream by name, such as "o". A stream with one field takes and gives a plain
    integer array. One with several uses a structured array, which `core.params.i.words(name=values, ...)` makes. The
    `model` engine runs the golden model alone. `waves` names a VCD file to write.
    """
    with Run(core, engine, waves=(Path(waves), range(sys.maxsize)) if waves else None) as run:
        return join_outputs([run.feed(words), run.finish()])
