"""What the exported bench plays and expects."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pulsegate_models.bus.stream_map import stream_map
from pulsegate_models.errors import CheckError, InputError
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Ints, Layout
from pulsegate_tb.core import Core, PinCore
from pulsegate_tb.sim.pins import PinHarness
from pulsegate_tb.stimulus import ecg_samples, random_words

from .interface import DescribedPort, Top

LONGEST_ECG_S = 3600
_RANDOM_WORDS = 32
_RECORDED_AT_ONCE = 1 << 16
_CYCLES_BITS = 32


@dataclass(frozen=True)
class Table:
    """Rows of numbers. `columns` gives each one's name and bits."""

    columns: dict[str, int]
    rows: Ints

    def as_hex(self) -> str:
        """For `$readmemh`: a row on each line, in two's complement."""
        shapes = [((1 << bits) - 1, (bits + 3) // 4) for bits in self.columns.values()]
        lines = (
            " ".join(f"{value & mask:0{digits}x}" for value, (mask, digits) in zip(row, shapes, strict=True))
            for row in self.rows.tolist()
        )
        return "\n".join([f"// {' '.join(self.columns)}", *lines, ""])


@dataclass(frozen=True)
class Vectors:
    origin: str
    """Where the inputs and the expected outputs come from, as sentences."""
    tables: dict[str, Table]


def vectors_for(top: Top, seconds: float | None) -> Vectors:
    if not isinstance(top.core, Core):
        assert isinstance(top.core, PinCore)
        return _pin_vectors(top.core, top.ports)
    vectors = _stream_vectors(top.core, seconds)
    return _in_whole_bytes(vectors, top.core) if top.bus == "axi-stream" else vectors


def _stream_vectors(core: Core, seconds: float | None) -> Vectors:
    """ECG, then the core's corner cases. With `seconds`, that much ECG alone."""
    params, parts = core.params, dict[str, Ints]()
    if seconds is not None and not core.from_ecg:
        raise InputError(f"{core.name} takes no ECG, so its vectors are its cases; leave out --seconds")
    if seconds is None:
        # The cases were written for the sizes that ship, and may not fit others.
        with suppress(InputError, ValueError, IndexError):
            parts |= {f'"{name}"': params.i.table(words) for name, words in core.cases(params).items()}
    if core.from_ecg or not any(_gives_a_word(core, table) for table in parts.values()):
        parts = dict([_first_words(core, seconds or core.bench_seconds)]) | parts
    inputs = np.concatenate(list(parts.values()))
    answers = core.model(params).run(params.i.from_table(inputs))
    tables = {"i": _table("i", params.i, inputs)}
    tables |= {name: _table(name, lay, lay.table(answers[name])) for name, lay in params.outputs.items()}
    played = ", ".join(f"{name} ({len(words)} words)" for name, words in parts.items())
    return Vectors(f"The expected outputs come from the golden model. The inputs are {played}.", tables)


def _in_whole_bytes(vectors: Vectors, core: Core) -> Vectors:
    """Each column as wide as its field's bytes of `tdata`, so that the spare bits are checked too."""
    tables = {}
    for stream, channel in stream_map(core.params).items():
        lanes = {f"{stream}_{name}": len(lane) for name, lane in channel.lanes.items()}
        tables[stream] = Table(vectors.tables[stream].columns | lanes, vectors.tables[stream].rows)
    return Vectors(vectors.origin, tables)


def _table(stream: str, layout: Layout, rows: Ints) -> Table:
    return Table({f"{stream}_{name}": field.bits for name, field in layout.items()}, rows)


def _gives_a_word(core: Core, table: Ints) -> bool:
    return len(core.model(core.params).process(core.params.i.from_table(table))) > 0


def _first_words(core: Core, seconds: float) -> tuple[str, Ints]:
    """An input that is long enough for a word to come out of `o`."""
    for name, table in _longer_and_longer(core, seconds):
        if _gives_a_word(core, table):
            return name, table
    raise CheckError(f"{core.name} gives no output with these parameters, so a bench would check nothing")


def _longer_and_longer(core: Core, seconds: float) -> Iterator[tuple[str, Ints]]:
    layout, count = core.params.i, max(round(seconds * SAMPLE_RATE), 1)
    with suppress(InputError, ValueError, IndexError):
        while core.from_ecg and count <= LONGEST_ECG_S * SAMPLE_RATE:
            samples = np.resize(ecg_samples(count / SAMPLE_RATE), count)
            name = f"made from {count / SAMPLE_RATE:g} s of MIT-BIH record 208"
            yield name, layout.table(core.from_ecg(core.params, samples))
            count *= 2
    for doubling in range(16):
        yield "random", layout.table(random_words(layout, _RANDOM_WORDS << doubling))


def _pin_vectors(core: PinCore, ports: list[DescribedPort]) -> Vectors:
    """A row for each run of cycles in which no pin changes. Outputs are as just before the rising edge."""
    steps = core.stimulus(core.params)
    inputs = {port.name: 0 for port in ports if port.is_input and port.name != "clk"}
    outputs = [port.name for port in ports if not port.is_input]
    rows: list[list[int]] = []
    with PinHarness(core, steps[0][1]) as pins:
        for cycles, changes in steps:
            inputs |= changes
            for name, value in changes.items():
                pins[name] = value
            for done in range(0, cycles, _RECORDED_AT_ONCE):
                recorded = pins.record(min(cycles - done, _RECORDED_AT_ONCE))
                seen = np.column_stack([recorded[name] for name in outputs])
                starts = np.flatnonzero(np.r_[True, np.diff(seen, axis=0).any(axis=1)])
                lengths = np.diff(starts, append=len(seen))
                rows += [[n, *inputs.values(), *row] for n, row in zip(lengths, seen[starts], strict=True)]
    bits = {port.name: port.bits for port in ports}
    columns = {"cycles": _CYCLES_BITS} | {name: bits[name] for name in [*inputs, *outputs]}
    origin = (
        "The expected outputs were recorded from this Verilog in Verilator, not computed by a model. "
        "A pass shows that your tools read the Verilog the same way."
    )
    return Vectors(origin, {"pins": Table(columns, np.array(rows, dtype=np.int64))})
