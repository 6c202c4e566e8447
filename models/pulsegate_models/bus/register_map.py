"""The registers that put any stream core on a bus, worked out from its port layouts.

This is their one description. The RTL, the benches, the export's page, the C driver and the SVD file are made from it.
"""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

from ..core import StreamParams
from ..errors import InputError
from ..words import Field, Layout, flag

REGISTER_BITS, REGISTER_BYTES = 32, 4
MAGIC, MAP_VERSION = 0x5047, 1
_SIGNATURE_BITS = 12
GAP_FIELD = "lead_off"
"""An input with this field has it set in the word after a lost one, so that the core withholds its rate."""
QUEUE_WORDS = 31
"""The places that the RTL's five-bit pointers visit. Each further bit would cost a wrapper about 20 cells."""


class Access(StrEnum):
    READ = "read"
    WRITE = "write"
    READ_WRITE = "read, write"
    READ_CLEAR = "read, write 1 to clear"


@dataclass(frozen=True)
class Bits:
    """A field's place in a register."""

    name: str
    low: int
    field: Field
    reset: int = 0
    shift: int = 0
    """A field of over 32 bits stands in two registers. This is the place of these bits in it."""

    @property
    def mask(self) -> int:
        return ((1 << self.field.bits) - 1) << self.low


@dataclass(frozen=True)
class Register:
    name: str
    offset: int
    """In bytes."""
    access: Access
    meaning: str
    parts: tuple[Bits, ...]

    def __getitem__(self, name: str) -> Bits:
        return next(part for part in self.parts if part.name == name)

    @property
    def reset(self) -> int:
        return sum(part.reset << part.low & part.mask for part in self.parts)


@dataclass(frozen=True)
class WordQueue:
    """The words of one stream on their way to or from the bus. The access to the last of `data` moves a word."""

    stream: str
    layout: Layout
    depth: int
    level: Register
    data: tuple[Register, ...]

    @property
    def drops_oldest(self) -> bool:
        """Whether a new word pushes the oldest out of a full queue."""
        return _drops_oldest(self.stream, self.layout)

    def pack(self, word: Mapping[str, int]) -> list[int]:
        """The value of each register of `data`."""
        return [
            sum(word[p.name] >> p.shift << p.low & p.mask for p in register.parts) for register in self.data
        ]

    def unpack(self, values: list[int]) -> dict[str, int]:
        word = dict.fromkeys(self.layout, 0)
        for register, value in zip(self.data, values, strict=True):
            for part in register.parts:
                word[part.name] |= (value & part.mask) >> part.low << part.shift
        return {
            name: value - ((value > self.layout[name].high) << self.layout[name].bits)
            for name, value in word.items()
        }


def _drops_oldest(stream: str, layout: Layout) -> bool:
    """Frames on `o` come faster than a processor reads, and are no use in part, so their core waits instead."""
    return "last" not in layout if stream == "o" else stream != "i"


def _packed(layout: Layout) -> Iterator[tuple[Bits, ...]]:
    """Fields in order from bit 0. One that does not fit starts the next register."""
    parts: list[Bits] = []
    for name, field in layout.items():
        for shift in range(0, field.bits, REGISTER_BITS):
            bits = min(field.bits - shift, REGISTER_BITS)
            low = parts[-1].low + parts[-1].field.bits if parts else 0
            if low + bits > REGISTER_BITS:
                yield tuple(parts)
                parts, low = [], 0
            is_top = shift + bits == field.bits
            parts.append(Bits(name, low, Field(bits, field.meaning, field.signed and is_top), shift=shift))
    yield tuple(parts)


class RegisterMap:
    """All registers are 32 bits wide. Bits and addresses that are not listed read as 0, and ignore writes."""

    def __init__(self, params: StreamParams) -> None:
        self.registers: list[Register] = []
        streamed = Layout(**{name: field for name, field in params.i.items() if field.setting is None})
        layouts = {"i": streamed, **params.outputs}
        self.id = self._add(
            "ID", Access.READ, "Tells this core and this map from any other", self._identity(params)
        )
        self.reset = self._add(
            "RESET",
            Access.WRITE,
            "Soft reset",
            _flags(core="1 resets the core, empties the queues and clears the faults in STATUS"),
        )
        self.control = self._add(
            "CONTROL",
            Access.READ_WRITE,
            "Where the input comes from",
            _flags(from_port="1: the stream port fills the input queue; 0: the bus does"),
        )
        events = {"i_empty": "the input queue is empty"}
        events |= {f"{stream}_waiting": f"a word waits in the queue of {stream}" for stream in params.outputs}
        overrun = "the queue of {} has lost a word; stays until cleared"
        events |= {f"{stream}_overrun": overrun.format(stream) for stream in ("i", *params.taps_out)}
        events["partial_write"] = "a write of one to three bytes was ignored; stays until cleared"
        if _drops_oldest("o", params.o):
            events["o_overrun"] = overrun.format("o")
        self.alarms = {
            f"{stream}_{name}": (stream, name)
            for stream, layout in params.taps_out.items()
            for name, field in layout.items()
            if field.interrupts
        }
        """The bits of STATUS that show a flag of a tap."""
        events |= {
            bit: f"a word of {stream} had {name} set; stays until cleared"
            for bit, (stream, name) in self.alarms.items()
        }
        status = _flags(**events)
        self.status = self._add(
            "STATUS", Access.READ_CLEAR, "Events", (replace(status[0], reset=1), *status[1:])
        )
        self.irq_enable = self._add("IRQ_ENABLE", Access.READ_WRITE, "The events that hold irq high", status)
        self.settings = {
            name: self._add(
                name.upper(), Access.READ_WRITE, "A setting", (Bits(name, 0, field, field.setting),)
            )
            for name, field in params.i.items()
            if field.setting is not None
        }
        """For the fields of `i` that hold still from word to word."""
        self.queues = {stream: self._add_queue(stream, layout) for stream, layout in layouts.items()}

    @property
    def address_bits(self) -> int:
        """Of a byte address."""
        return (len(self.registers) * REGISTER_BYTES - 1).bit_length()

    def _add(self, name: str, access: Access, meaning: str, parts: tuple[Bits, ...]) -> Register:
        if any(register.name == name for register in self.registers):
            raise InputError(f"two registers would be called {name}; rename the field or the stream")
        if wide := [part.name for part in parts if part.field.bits > REGISTER_BITS]:
            raise InputError(f"the setting {wide[0]} is wider than a register's {REGISTER_BITS} bits")
        self.registers.append(Register(name, len(self.registers) * REGISTER_BYTES, access, meaning, parts))
        return self.registers[-1]

    def _add_queue(self, stream: str, layout: Layout) -> WordQueue:
        if not layout:
            raise InputError(f"{stream} has no field that is not a setting, so a bus has nothing to carry")
        stem, groups, depth = stream.upper(), list(_packed(layout)), QUEUE_WORDS
        count = (Bits("words", 0, Field(depth.bit_length(), f"from 0 to {depth}")),)
        level = self._add(f"{stem}_LEVEL", Access.READ, f"Words in the queue of {stream}", count)
        access, last = (
            (Access.WRITE, "A write queues it") if stream == "i" else (Access.READ, "A read removes it")
        )
        what = "The next word of i" if stream == "i" else f"The oldest word of {stream}"
        data = tuple(
            self._add(
                f"{stem}_DATA{n if len(groups) > 1 else ''}",
                access,
                what
                + (f", part {n}" if len(groups) > 1 else "")
                + (f". {last}" if parts is groups[-1] else ""),
                parts,
            )
            for n, parts in enumerate(groups)
        )
        return WordQueue(stream, layout, depth, level, data)

    @staticmethod
    def _identity(params: StreamParams) -> tuple[Bits, ...]:
        shapes = [
            (stream, name, field.bits, field.signed, field.setting is None)
            for stream, layout in {"i": params.i, **params.outputs}.items()
            for name, field in layout.items()
        ]
        signature = zlib.crc32(repr(shapes).encode()) % (1 << _SIGNATURE_BITS)
        return (
            Bits("version", 0, Field(4, "of the register map"), MAP_VERSION),
            Bits("signature", 4, Field(_SIGNATURE_BITS, "a checksum of the core's fields"), signature),
            Bits("magic", 16, Field(16, "PG in ASCII"), MAGIC),
        )


def _flags(**meanings: str) -> tuple[Bits, ...]:
    return tuple(Bits(name, low, flag(meaning)) for low, (name, meaning) in enumerate(meanings.items()))
