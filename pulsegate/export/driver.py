"""The C header of a core on a bus: its registers, and a small driver of inline functions."""

import re
from functools import partial

from pulsegate_models.bus.register_map import GAP_FIELD, REGISTER_BITS, Bits, Register, RegisterMap, WordQueue
from pulsegate_models.errors import InputError
from pulsegate_models.words import Field
from pulsegate_tb.core import Block

from .render import render

_RESERVED = frozenset(
    """alignas alignof and asm auto bool break case catch char class compl concept const constexpr continue default
    delete do double else enum explicit export extern false float for friend goto if inline int long mutable namespace
    new not operator or private protected public register requires restrict return short signed sizeof static struct
    switch template this throw true try typedef typeid typename union unsigned using virtual void volatile while
    xor""".split()  # noqa: SIM905
)
"""A field with one of these names gets an underscore after it."""
_SPARE_POLLS = 100
"""For the time that words spend in the queues."""


def c_header(core: Block, module: str, registers: RegisterMap) -> str:
    """It compiles as C99 and as C++."""
    text = render(
        "driver.h",
        module=module,
        core=core,
        registers=registers,
        polls=_polls(core, registers),
        name=partial(_macro, module),
        member=_member,
        c_type=_c_type,
        out_of_range=_out_of_range,
        shifted=_shifted,
        unpacked=partial(_unpacked, module),
    )
    macros = re.findall(r"^#define (\w+)", text, re.MULTILINE)
    if twice := [name for name in macros if macros.count(name) > 1]:
        raise InputError(f"the C header would define {twice[0]} twice; rename one of those fields")
    return text


def _member(name: str) -> str:
    return name + "_" * (name in _RESERVED)


def _c_type(field: Field) -> str:
    return f"{'' if field.signed else 'u'}int{32 if field.bits <= REGISTER_BITS else 64}_t"


def _macro(module: str, register: Register, part: Bits | None = None) -> str:
    return f"{module}_{register.name}{f'_{part.name}' if part else ''}".upper()


def _out_of_range(value: str, field: Field) -> str:
    """Empty for a field that fills its type."""
    if field.bits % REGISTER_BITS == 0:
        return ""
    return f"{value} < {field.low} || {value} > {field.high}" if field.signed else f"{value} > {field.high}u"


def _polls(core: Block, registers: RegisterMap) -> int:
    """Reads of the level within which a core that cannot do without a sample makes room. 0 for any other."""
    contract, queues = core.params.timing_contract, registers.queues
    waits = contract and GAP_FIELD in queues["i"].layout and queues["o"].drops_oldest
    return contract.longest_stall + _SPARE_POLLS if waits else 0


def _unpacked(module: str, queue: WordQueue, name: str) -> str:
    """A field's value, from `data0`, `data1` and so on."""
    pieces = []
    for n, register in enumerate(queue.data):
        for part in (part for part in register.parts if part.name == name):
            stem = _macro(module, register, part)
            pieces.append(_shifted(f"((data{n} & {stem}_MASK) >> {stem}_SHIFT)", "<<", part.shift))
    field, value = queue.layout[name], " | ".join(pieces)
    if field.signed:  # Flipping the sign bit and taking it off again extends it.
        return f"({_c_type(field)})((({value}) ^ 0x{-field.low:X}u) - 0x{-field.low:X}u)"
    return value


def _shifted(value: str, direction: str, bits: int) -> str:
    return f"((uint64_t){value} {direction} {bits})" if bits else value
