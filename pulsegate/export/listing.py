"""The listing of the sequencer programs in an exported core."""

import linecache
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from amaranth.hdl import Fragment

from pulsegate_hdl.sequencer import Sequencer
from pulsegate_hdl.sequencer.assembler import Image, Instruction, Label
from pulsegate_hdl.sequencer.instructions import FIELD_BITS, INSTRUCTION, Mode, Op, Port
from pulsegate_tb.core import Block

_KEY = """\
; The sequencer programs in {module}.v
;
; An instruction's line has its address in the ROM `code`, its word in hexadecimal, its operation, its operand and
; the operand's name. [n] is word n of the RAM `variables`, and i.n and o.n are fields of the streams. A constant
; is shown whole, with the bits that a prefix gives. `weigh [n]` adds word n times the weight at n + index in the
; ROM `weights`. Each source line stands above the instructions made from it.
"""


def program_listing(core: Block, module: str) -> str:
    """It is empty if the core has no sequencer."""
    programs = list(_programs(Fragment.get(core.rtl(core.params), None), "u.core"))
    return "\n".join([_KEY.format(module=module), *programs]) if programs else ""


def _programs(fragment: Fragment, path: str) -> Iterator[str]:
    for origin in fragment.origins or ():
        if isinstance(origin, Sequencer):
            yield f"\n; {type(origin).__name__}, at {path}"
            yield from _lines(origin.assemble())
    for number, (inner, name, _) in enumerate(fragment.subfragments):
        yield from _programs(inner, f"{path}.{name or f'U${number}'}")


def _lines(image: Image) -> Iterator[str]:
    yield f"; {image.instructions} instructions, {image.words} words of RAM, {len(image.weights)} weights\n"
    storage = [(at, f"[{at}]", name) for name, at in image.variables.items()]
    storage += [(span[0], f"[{span[0]}..{span[-1]}]", name) for name, span in image.arrays.items()]
    yield from (f"{addresses:<12}{name}" for _, addresses, name in sorted(storage))
    yield ""
    for (file, line), addresses in groupby(range(image.instructions), lambda at: image.origins[at].source):
        yield f"; {Path(file).name}:{line}  {linecache.getline(file, line).strip()}".rstrip()
        for at in addresses:
            word, origin = image.code[at], image.origins[at]
            operation = f"{origin.mnemonic:<18}{_operand(image, at):<17}"
            yield f"{at:>4}  {word:04x}  {operation}{origin.name}".rstrip()
    yield ""


def _operand(image: Image, at: int) -> str:
    origin, argument = image.origins[at], INSTRUCTION.from_bits(image.code[at]).argument
    match origin:
        case Instruction(Op.PORT):
            action, field = divmod(argument, 1 << FIELD_BITS)
            return Port(action).name.lower() + f" o.{field}" * (action == Port.SET_OUTPUT)
        case Instruction(Op.SHIFT_RIGHT):
            return str(argument + 1)
        case Instruction(_, Mode.IMMEDIATE, int(constant)):
            return str(constant)
        case Instruction(op, _, Label() as label) if op != Op.PREFIX:
            return str(image.addresses[label])
    forms = {Mode.DIRECT: "[{}]", Mode.INDEXED: "[{}+index]", Mode.IMMEDIATE: "{}", Mode.INPUT: "i.{}"}
    return forms[origin.mode].format(argument)
