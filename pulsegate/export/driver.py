"""The C header of a core on a bus: its registers, and a small driver of inline functions."""

import re

from pulsegate_models.bus.register_map import GAP_FIELD, REGISTER_BITS, Bits, Register, RegisterMap, WordQueue
from pulsegate_models.errors import InputError
from pulsegate_models.words import Field
from pulsegate_tb.core import Block

from .quoting import for_c_comment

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

_OPENING = """\
/* {module}: {summary}
 *
 * The registers, and a driver that needs no library. {module}.md explains them.
 * Every function takes the address at which the core lies, which must not be cached.
 * Use each queue from one place only: from the interrupt's handler or from outside it.
 */
#ifndef {MODULE}_H
#define {MODULE}_H

#include <stdbool.h>
#include <stdint.h>

/* Define both first if your processor reaches registers in another way. */
#ifndef PULSEGATE_READ
#define PULSEGATE_READ(base, offset) (*(volatile uint32_t *)((base) + (offset)))
#define PULSEGATE_WRITE(base, offset, value) (*(volatile uint32_t *)((base) + (offset)) = (value))
#endif

/* What ID holds. */
#define {MODULE}_ID_VALUE 0x{identity:08X}u"""

_CONTROLS = """\
/* Whether the core at this address is the one that this header describes. */
static inline bool {module}_probe(uintptr_t base) {{
    return PULSEGATE_READ(base, {MODULE}_ID_OFFSET) == {MODULE}_ID_VALUE;
}}

/* Resets the core, empties the queues and clears the faults. */
static inline void {module}_reset(uintptr_t base) {{
    PULSEGATE_WRITE(base, {MODULE}_RESET_OFFSET, {MODULE}_RESET_CORE_MASK);
}}

/* Takes the input from the stream port, or else from {module}_write_i. */
static inline void {module}_use_port(uintptr_t base, bool from_port) {{
    PULSEGATE_WRITE(base, {MODULE}_CONTROL_OFFSET, from_port ? {MODULE}_CONTROL_FROM_PORT_MASK : 0u);
}}

/* Here and in the next two, events are a sum of {MODULE}_STATUS_*_MASK. */
static inline uint32_t {module}_events(uintptr_t base) {{
    return PULSEGATE_READ(base, {MODULE}_STATUS_OFFSET);
}}

/* Clears faults, such as overruns. The other events end when their cause does. */
static inline void {module}_clear(uintptr_t base, uint32_t events) {{
    PULSEGATE_WRITE(base, {MODULE}_STATUS_OFFSET, events);
}}

/* Chooses the events that hold irq high. */
static inline void {module}_enable_irq(uintptr_t base, uint32_t events) {{
    PULSEGATE_WRITE(base, {MODULE}_IRQ_ENABLE_OFFSET, events);
}}"""


def c_header(core: Block, module: str, registers: RegisterMap) -> str:
    """It compiles as C99 and as C++."""
    names = {"module": module, "MODULE": module.upper()}
    sections = [
        _OPENING.format(**names, summary=for_c_comment(core.summary), identity=registers.id.reset),
        *(_definitions(module, register) for register in registers.registers),
        _CONTROLS.format(**names),
        *(_setter(module, register) for register in registers.settings.values()),
        *(_queue_functions(module, queue, _polls(core, registers)) for queue in registers.queues.values()),
        "#endif\n",
    ]
    text = "\n\n".join(sections)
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


def _definitions(module: str, register: Register) -> str:
    lines = [
        f"/* {for_c_comment(register.meaning)} ({register.access}) */",
        f"#define {_macro(module, register)}_OFFSET 0x{register.offset:02X}u",
    ]
    for part in register.parts:
        stem = _macro(module, register, part)
        lines += [
            f"#define {stem}_MASK 0x{part.mask:08X}u /* {for_c_comment(part.field.meaning)} */",
            f"#define {stem}_SHIFT {part.low}",
        ]
    return "\n".join(lines)


def _setter(module: str, register: Register) -> str:
    (part,) = register.parts
    if quantity := part.field.quantity:
        word = (
            f"({quantity.scale}u + value / 2u) / value" if quantity.inverse else f"value * {quantity.scale}u"
        )
        below = f"value < {quantity.low}u || " * (quantity.low > 0)
        return f"""\
/* Sets {register.name} from a value in {for_c_comment(quantity.unit)}.
 * False, with nothing written, unless that is from {quantity.low} to {quantity.high}. */
static inline bool {module}_set_{quantity.name}(uintptr_t base, uint32_t value) {{
    if ({below}value > {quantity.high}u) return false;
    PULSEGATE_WRITE(base, {_macro(module, register)}_OFFSET, {word.removesuffix(" * 1u")});
    return true;
}}"""
    return f"""\
/* Sets {part.name}: {for_c_comment(part.field.meaning)}. False, with nothing written, if the value does not fit. */
static inline bool {module}_set_{part.name}(uintptr_t base, {_c_type(part.field)} value) {{
    if ({_out_of_range("value", part.field) or "false"}) return false;
    PULSEGATE_WRITE(base, {_macro(module, register)}_OFFSET, (uint32_t)value & {_macro(module, register, part)}_MASK);
    return true;
}}"""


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


def _queue_functions(module: str, queue: WordQueue, polls: int) -> str:
    stream = queue.stream
    members = [
        f"    {_c_type(f)} {_member(name)}; /* {for_c_comment(f.meaning)} */"
        for name, f in queue.layout.items()
    ]
    lines = [
        f"/* A word of {stream}. */",
        "typedef struct {",
        *members,
        f"}} {module}_{stream}_t;",
        "",
        f"/* Words in the queue of {stream}, which holds {queue.depth}. */",
        f"static inline uint32_t {module}_level_{stream}(uintptr_t base) {{",
        f"    return PULSEGATE_READ(base, {_macro(module, queue.level)}_OFFSET);",
        "}",
        "",
        *(_writer(module, queue, polls) if stream == "i" else _reader(module, queue)),
        "    return true;",
        "}",
    ]
    return "\n".join(lines)


def _writer(module: str, queue: WordQueue, polls: int) -> list[str]:
    misfits = (_out_of_range(f"word->{_member(name)}", field) for name, field in queue.layout.items())
    full = f"{module}_level_i(base) >= {queue.depth}u"
    if polls:
        about = (
            "/* Queues a word, and waits for room if need be, since a sample that is left out would falsify the rate.\n"
            " * False, with nothing written, if a field does not fit or the core has stopped. */"
        )
        room = f"    for (uint32_t polls = 0; {full}; polls++) {{\n        if (polls == {polls}u) return false;\n    }}"
    else:
        about = (
            "/* Queues a word. False, with nothing written, if a field does not fit or the queue is full. */"
        )
        room = f"    if ({full}) return false;"
    lines = [
        about,
        f"static inline bool {module}_write_i(uintptr_t base, const {module}_i_t *word) {{",
        *(f"    if ({misfit}) return false;" for misfit in misfits if misfit),
        room,
    ]
    for register in queue.data:
        terms = [
            f"        ((uint32_t){_shifted(f'word->{_member(part.name)}', '>>', part.shift)} "
            f"<< {_macro(module, register, part)}_SHIFT & {_macro(module, register, part)}_MASK)"
            for part in register.parts
        ]
        lines += [f"    PULSEGATE_WRITE(base, {_macro(module, register)}_OFFSET,", " |\n".join(terms) + ");"]
    return lines


def _reader(module: str, queue: WordQueue) -> list[str]:
    stream = queue.stream
    lines = [
        "/* Takes the oldest word. False if there is none. */",
        f"static inline bool {module}_read_{stream}(uintptr_t base, {module}_{stream}_t *word) {{",
        f"    if ({module}_level_{stream}(base) == 0u) return false;",
    ]
    pieces: dict[str, list[str]] = {name: [] for name in queue.layout}
    for n, register in enumerate(queue.data):
        lines.append(f"    const uint32_t data{n} = PULSEGATE_READ(base, {_macro(module, register)}_OFFSET);")
        for part in register.parts:
            stem = _macro(module, register, part)
            pieces[part.name].append(_shifted(f"((data{n} & {stem}_MASK) >> {stem}_SHIFT)", "<<", part.shift))
    for name, field in queue.layout.items():
        value = " | ".join(pieces[name])
        if field.signed:  # Flipping the sign bit and taking it off again extends it.
            value = f"({_c_type(field)})((({value}) ^ 0x{-field.low:X}u) - 0x{-field.low:X}u)"
        lines.append(f"    word->{_member(name)} = {value};")
    return lines


def _shifted(value: str, direction: str, bits: int) -> str:
    return f"((uint64_t){value} {direction} {bits})" if bits else value
