"""Lays routines out in the two memories, and gives the instruction words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from amaranth import Const

from pulsegate_models.errors import InputError

from .expressions import overlap
from .instructions import ARGUMENT_BITS, ARGUMENTS, INSTRUCTION, WEIGH, WEIGHTS, Mode, Op, wrapped

MOST_INSTRUCTIONS, MOST_WEIGHTS = 7678, 30_718
"""Either fills the UP5K's block RAM."""
CALL = "(call)"
"""The name of a jump to a subroutine."""
_FRAME_SPACING = 1 << 32
"""Until the layout is known, each routine's scratch words have addresses far from all others."""


class Label:
    """A point in the code."""


class Late(Enum):
    """A constant that is known only when the program is complete."""

    LAST_DECLARED = auto()


@dataclass(frozen=True)
class Instruction:
    """One word of the ROM before its addresses are known, with what a listing says of it."""

    op: Op
    mode: Mode
    argument: int | Label | Late
    span: range = range(0)
    """The addresses that it may read or write."""
    name: str = ""
    """Of its variable, array or field."""
    source: tuple[str, int] = ("", 0)
    """The file and the line of its statement."""

    @property
    def weighs(self) -> bool:
        return (self.op, self.mode) == WEIGH

    @property
    def mnemonic(self) -> str:
        return "weigh" if self.weighs else self.op.name.lower()


@dataclass(eq=False)
class Routine:
    """The main program or a subroutine, with a frame of scratch words."""

    number: int
    entry: Label = field(default_factory=Label)
    code: list[Instruction | Label] = field(default_factory=list)
    calls: list["Routine"] = field(default_factory=list)
    words_in_use: int = 0
    frame_words: int = 0

    def scratch_address(self, slot: int) -> int:
        return (self.number + 1) * _FRAME_SPACING + slot


@dataclass(frozen=True)
class Image:
    """An assembled program."""

    code: tuple[int, ...] = field(repr=False)
    origins: tuple[Instruction, ...] = field(repr=False)
    """What each word of `code` was made from."""
    addresses: Mapping[Label, int] = field(repr=False)
    weights: tuple[int, ...] = field(repr=False)
    """The words of the second ROM, which are places in `WEIGHTS`."""
    variables: Mapping[str, int] = field(repr=False)
    arrays: Mapping[str, range] = field(repr=False)
    """The addresses of both, by name."""
    instructions: int
    words: int
    """Of RAM: variables, arrays, locals and return addresses."""
    constant_bits: int
    """The width of the widest constant, with its sign."""

    @property
    def jump_bits(self) -> int:
        """The machine takes this many of a jump's operand."""
        return _jump_bits(len(self.code))

    @property
    def index_bits(self) -> int:
        return (max(self.words, len(self.weights), 2) - 1).bit_length()


def assemble(
    main: Routine, variables: Mapping[str, int], arrays: Mapping[str, range], weights: Sequence[int]
) -> Image:
    """Variables and arrays lie at the bottom of the RAM. A routine's frame lies above those of all that it calls."""
    declared = len(variables) + sum(map(len, arrays.values()))
    frames: dict[Routine, range] = {}

    def lay_out(routine: Routine) -> range:
        if routine not in frames:
            start = max((lay_out(callee).stop for callee in routine.calls), default=max(declared, 1))
            frames[routine] = range(start, start + routine.frame_words)
        return frames[routine]

    words = lay_out(main).stop
    starts = {routine.number: frame.start for routine, frame in frames.items()}
    listing = [
        replace(item, argument=max(declared - 1, 0))
        if isinstance(item, Instruction) and item.argument is Late.LAST_DECLARED
        else item
        for routine in reversed(frames)
        for item in (routine.entry, *routine.code)
    ]
    code, addresses = _laid_out(list(_with_prefixes(_with_pauses(_with_short_cuts(listing)))))
    for count, most, kind in (
        (len(code), MOST_INSTRUCTIONS, "instructions"),
        (words, ARGUMENTS, "words of RAM"),
        (len(weights), MOST_WEIGHTS, "weights"),
    ):
        if count > most:
            raise InputError(f"the program needs {count:,} {kind}, and a sequencer holds {most:,}")

    def encoded(instruction: Instruction) -> int:
        argument = instruction.argument
        if isinstance(argument, Label):
            argument = addresses[argument] >> ARGUMENT_BITS * (instruction.op == Op.PREFIX)
        assert isinstance(argument, int)
        if argument >= _FRAME_SPACING:
            argument = starts[argument // _FRAME_SPACING - 1] + argument % _FRAME_SPACING
        fields = {"op": instruction.op, "mode": instruction.mode, "argument": argument % ARGUMENTS}
        return sum(value << INSTRUCTION[name].offset for name, value in fields.items())

    constants = [constant for item in code if (constant := _constant_of(item)) is not None]
    constants.append(len(code) if len(code) > ARGUMENTS else 0)
    return Image(
        code=tuple(map(encoded, code)),
        origins=tuple(code),
        addresses=addresses,
        weights=tuple(map(WEIGHTS.index, weights)),
        variables=variables,
        arrays=arrays,
        instructions=len(code),
        words=words,
        constant_bits=max(len(Const(constant if constant < 0 else ~constant)) for constant in constants),
    )


def _jump_bits(instructions: int) -> int:
    return max(ARGUMENT_BITS, (instructions - 1).bit_length())


def _constant_of(item: Instruction | Label) -> int | None:
    match item:
        case Instruction(op, Mode.IMMEDIATE, int(constant)) if op != Op.PORT:
            return constant
    return None


def _with_pauses(listing: list[Instruction | Label]) -> Iterator[Instruction | Label]:
    """An operand is read while the instruction before it acts, which is too early to see that one's store."""
    for at, item in enumerate(listing):
        yield item
        if isinstance(item, Instruction) and item.op == Op.STORE:
            following = next(later for later in listing[at + 1 :] if isinstance(later, Instruction))
            if following.op != Op.STORE and overlap(item.span, following.span):
                yield Instruction(Op.ADD, Mode.IMMEDIATE, 0, name="(idle)", source=item.source)


def _with_prefixes(listing: Iterable[Instruction | Label]) -> Iterator[Instruction | Label]:
    """A constant that is too wide for the argument has its upper bits in a prefix, which may need one too."""
    for item in listing:
        constant = _constant_of(item) or 0
        if isinstance(item, Instruction) and constant != wrapped(constant, ARGUMENT_BITS):
            yield from _with_prefixes([replace(item, op=Op.PREFIX, argument=constant >> ARGUMENT_BITS)])
        yield item


def _with_short_cuts(listing: list[Instruction | Label]) -> list[Instruction | Label]:
    """Each jump goes straight past any jumps that stand at its label."""
    onward: dict[Label, Label] = {}
    for at, label in enumerate(listing):
        if isinstance(label, Label):
            match next(later for later in listing[at:] if isinstance(later, Instruction)):
                case Instruction(Op.JUMP, _, Label() as target):
                    onward[label] = target

    def shortened(item: Instruction | Label) -> Instruction | Label:
        passed = set()
        while isinstance(item, Instruction) and isinstance(label := item.argument, Label):
            if item.op == Op.LOAD or label in passed or label not in onward:
                break
            passed.add(label)
            item = replace(item, argument=onward[label])
        return item

    return list(map(shortened, listing))


def _laid_out(listing: list[Instruction | Label]) -> tuple[list[Instruction], dict[Label, int]]:
    """An address that is too wide for the argument gets a prefix. That moves others, so it takes a few turns."""
    far: set[Label] = set()
    while True:
        code: list[Instruction] = []
        addresses: dict[Label, int] = {}
        for item in listing:
            if isinstance(item, Label):
                addresses[item] = len(code)
            else:
                code += [replace(item, op=Op.PREFIX), item] if item.argument in far else [item]
        bits = _jump_bits(len(code))
        too_far = {
            label for label, at in addresses.items() if wrapped(at, bits) != wrapped(at, ARGUMENT_BITS)
        }
        if too_far <= far:
            return code, addresses
        far |= too_far
