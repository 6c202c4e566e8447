"""Small pieces that many cores use."""

from collections.abc import Iterable

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib.memory import Memory, ReadPort, WritePort

ROW_BITS = 16
"""The widest word of an iCE40's RAMs. A wider memory takes several, however few words it has."""
SINGLE_PORT = "single_port"
"""The attribute of a memory that may go into an iCE40's SPRAM. Synthesis ignores it unless told to look."""


def register(shape: ShapeLike, name: str | None = None) -> Signal:
    """A data register. It is written before it is read, so it needs no reset and can sit in a DSP block.

    Like a `Signal`, it takes its name from a plain assignment, and is a view if `shape` is a layout.
    """
    return Signal(shape, name=name, reset_less=True, src_loc_at=1)


def block_ram(m: Module, name: str, shape: ShapeLike, depth: int, init: Iterable[int] = ()) -> Memory:
    """A memory whose user never needs a word in the cycle that writes it.

    Saying so, to Yosys and to Quartus, spares the bypass logic that they would otherwise add.
    """
    attrs = {"no_rw_check": 1, "ram_style": "block", "ramstyle": "no_rw_check"}
    m.submodules[name] = memory = Memory(shape=shape, depth=depth, init=init, attrs=attrs)
    return memory


def single_port_ram(m: Module, name: str, shape: ShapeLike, depth: int) -> tuple[ReadPort, WritePort]:
    """A memory that reads at `read.addr`, or writes there in a cycle with `write.en`.

    In an SPRAM it starts with any contents, and `read.data` means nothing in the cycle after a write.
    """
    memory = block_ram(m, name, shape, depth)
    memory.attrs[SINGLE_PORT] = 1
    read = memory.read_port()
    write = memory.write_port()
    m.d.comb += [write.addr.eq(read.addr), read.en.eq(~write.en)]
    return read, write


def block_rom(m: Module, name: str, bits: int, words: list[int]) -> Memory:
    """A table, padded to whole iCE40 RAMs with words in which no bit is constant.

    Yosys 0.71 lets the unused bits of such a RAM corrupt the used ones.
    """
    width, rows = (4, 1024) if bits == 4 else (-(-bits // 16) * 16, 256)
    filler = [n % 2 * ((1 << width) - 1) for n in range(-(len(words) + 2) % rows + 2)]
    return block_ram(m, name, width, len(words) + len(filler), words + filler)


def delayed(m: Module, value: Value, name: str, *, reset_less: bool = False) -> Signal:
    """`value`, one cycle later."""
    late = Signal(value.shape(), name=name, reset_less=reset_less)
    m.d.sync += late.eq(value)
    return late


def times(value: Value, factor: int) -> Value:
    """Multiply by a constant with shifts and adds, so that synthesis spends no DSP block on it."""
    terms = [value.shift_left(bit) for bit in range(factor.bit_length()) if factor >> bit & 1]
    return sum(terms[1:], terms[0])


def magnitude(value: Value) -> Value:
    """Absolute value by inverting the bits: one too small below zero."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)


def saturated(value: Value, bits: int) -> Value:
    """A signed value, limited to the range of `bits` signed bits."""
    spare = value[bits - 1 :]
    limit = Mux(value[-1], Const(1 << (bits - 1), bits), Const((1 << (bits - 1)) - 1, bits))
    return Mux(spare.all() | ~spare.any(), value[:bits], limit).as_signed()


def every(m: Module, period: int, step: Value | int, name: str) -> Value:
    """Count the cycles in which `step` is high. The result is high while the next one completes a period."""
    count = Signal(range(period), name=name)
    due = count == period - 1
    if period > 1:
        with m.If(step):
            m.d.sync += count.eq(Mux(due, 0, count + 1))
    return due if period > 1 else Const(1)


def signals(names: str) -> list[Signal]:
    """One-bit signals that keep their names in waveforms."""
    return [Signal(name=name) for name in names.split()]
