"""Draws faults for the lines of generated Verilog, and plants them behind a selector."""

import random
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .modules import WAKE_UP, Module, modules_of

SEED = 2008
_ON = "<on>"
_NAME = r"\\\S+ |[A-Za-z_][\w$]*"
_DECLARATION = re.compile(rf" *(?:wire|reg) (?:signed )?(?:\[(\d+):0\] )?({_NAME})")
_ASSIGNMENT = re.compile(rf" *(assign )?(({_NAME})(\[.*?\])?) (<?=) (.*);$")
_CONDITION = re.compile(r"( *(?:end else )?if \()(.*)(\)(?: begin)?)$")
_OPERATORS = {
    "+": "-",
    "-": "+",
    "*": "+",
    "&": "|",
    "|": "&",
    "^": "|",
    "==": "!=",
    "!=": "==",
    "<": "<=",
    "<=": "<",
    ">": ">=",
    ">=": ">",
    "<<": ">>",
    ">>": "<<",
    ">>>": ">>",
}


@dataclass(frozen=True)
class Fault:
    module: str
    index: int
    """Of its line in the file."""
    change: str
    original: str
    switched: str
    """The line that replaces it, which is faulty only while `_ON` is true."""

    @property
    def instruction_bit(self) -> tuple[int, int] | None:
        """The address and the bit, if the fault is in a sequencer's program."""
        word = re.match(r" *code\[(\d+)\] = ", self.original)
        return (int(word[1]), int(self.change.split()[2])) if word else None

    def __str__(self) -> str:
        return (
            f"{self.module}, line {self.index + 1}: {self.change} in `{' '.join(self.original.split())[:80]}`"
        )


def draw_faults(name: str, verilog: str, count: int, seed: int = SEED) -> list[Fault]:
    """One fault on each of `count` lines of the core's own modules. Half are in ROM words if it has any."""
    logic: list[tuple[float, Fault]] = []
    rom: list[tuple[float, Fault]] = []
    for module in (module for module in modules_of(verilog) if module.is_own):
        seen: Counter[str] = Counter()
        for index, in_rom, bits in _sites(module):
            line = module.lines[index]
            seen[line] += 1
            # Each line has its own generator, so that an edit elsewhere does not draw everything again.
            chance = random.Random(f"{seed} {name} {module.name} {line} {seen[line]}")
            rank = chance.random()
            change, switched = (_rom_fault if in_rom else _logic_fault)(line, bits, chance)
            (rom if in_rom else logic).append((rank, Fault(module.name, index, change, line, switched)))
    in_words = sorted(rom, key=lambda entry: entry[0])[: count // 2]
    in_logic = sorted(logic, key=lambda entry: entry[0])[: count - len(in_words)]
    return [fault for _, fault in in_logic + in_words]


def with_fault(verilog: str, fault: Fault) -> str:
    lines = verilog.splitlines()
    lines[fault.index] = fault.switched.replace(_ON, "1'b1")
    return "\n".join(lines) + "\n"


def selector(fault: Fault) -> str:
    """The environment variable that switches this fault on. It is read at the design's first evaluation."""
    return f"PULSEGATE_FAULT_{fault.index}"


def with_selectors(verilog: str, faults: Sequence[Fault]) -> str:
    """All the faults at once, for Verilator, each off unless its `selector` is set."""
    lines = verilog.splitlines()
    headers = {module.name: min(module.lines) for module in modules_of(verilog)}
    for fault in faults:
        flag = f"fault_{fault.index}"
        header = next(n for n in range(headers[fault.module], len(lines)) if lines[n].endswith(";"))
        lines[header] += f' reg {flag} = $c1("(std::getenv(\\"{selector(fault)}\\") != nullptr)");'
        lines[fault.index] = fault.switched.replace(_ON, flag)
    return "\n".join(lines) + "\n"


def _sites(module: Module) -> Iterator[tuple[int, bool, int]]:
    """Each line that can take a fault: its index, whether it is a ROM word, and the bits that it sets."""
    declared = [found for line in module.lines.values() if (found := _DECLARATION.match(line))]
    widths = {found[2]: int(found[1] or 0) + 1 for found in declared}
    memories = {found[2] for found in declared if found.string.endswith(":0];")}
    assignments = {n: found for n, line in module.lines.items() if (found := _ASSIGNMENT.match(line))}
    written = {found[3] for found in assignments.values() if found[5] == "<="}
    live, roms = _live_names(module), defaultdict(list)
    for index, line in module.lines.items():
        if WAKE_UP in line:
            continue
        if _CONDITION.match(line):
            yield index, False, 1
        elif (found := assignments.get(index)) and found[3] in live and found[3] in widths:
            if found[3] in memories and found[5] == "=":
                if found[3] not in written:
                    roms[found[3]].append((index, found[6]))
            elif part := re.fullmatch(r"\[(\d+)(?::(\d+))?\]", found[4] or ""):
                yield index, False, int(part[1]) - int(part[2] or part[1]) + 1
            else:
                yield index, False, widths[found[3]]
    for name, words in roms.items():
        # `block_rom` pads a table with words of all zeros and all ones.
        while words and _value_of(words[-1][1]) in (0, (1 << widths[name]) - 1):
            words.pop()
        yield from ((index, True, widths[name]) for index, _ in words)


def _value_of(literal: str) -> int:
    base, digits = (number := literal.split("'")[1])[0], number[1:]
    return int(digits, 16 if base == "h" else 10)


def _live_names(module: Module) -> set[str]:
    """Amaranth also names every field of a struct, for waveforms. Nothing reads most of those wires."""
    live: set[str] = set()
    sources: dict[str, set[str]] = defaultdict(set)
    for line in module.lines.values():
        if found := _ASSIGNMENT.match(line):
            sources[found[3]].update(re.findall(_NAME, line))
        elif not _DECLARATION.match(line):
            live.update(re.findall(_NAME, line))
    while more := set().union(*(sources[name] for name in live)) - live:
        live |= more
    return live


def _rom_fault(line: str, bits: int, chance: random.Random) -> tuple[str, str]:
    bit = chance.randrange(bits)
    return (
        f"ROM bit {bit} inverted",
        f"{line.removesuffix(';')} ^ ({_ON} ? {bits}'h{1 << bit:x} : {bits}'h0);",
    )


def _logic_fault(line: str, bits: int, chance: random.Random) -> tuple[str, str]:
    if condition := _CONDITION.match(line):
        before, test, after = condition.groups()
        change, forced = chance.choice([("always", "1'b1"), ("never", "1'b0"), ("inverted", f"!({test})")])
        return f"condition {change}", f"{before}{_ON} ? {forced} : |({test}){after}"

    found = _ASSIGNMENT.match(line)
    assert found
    continuous, target, _, _, sign, value = found.groups()
    bit = chance.randrange(bits)
    mask = f"{bits}'h{1 << bit:x}"
    change, damage = chance.choice(
        [("inverted", f"^ {mask}"), ("stuck at 1", f"| {mask}"), ("stuck at 0", f"& ~{mask}")]
    )
    if re.fullmatch(r"\d+'s?h[0-9a-f]+", value):  # Sticking a constant's bit may change nothing.
        change, damage = "inverted", f"^ {mask}"
    change = f"bit {bit} {change}"
    if sign == "<=":
        return change, f"{target} <= {_ON} ? ({value}) {damage} : {value};"
    if not continuous:
        return change, f"begin {line} if ({_ON}) {target} = {target} {damage}; end"

    # Wires of the target's width keep the sign and the size of the expression as they were.
    good, bad = (f"{kind}_{chance.getrandbits(48):x}" for kind in ("good", "bad"))
    faulty = f"{good} {damage}"
    operator = re.search(r"(?<=\S) +([-+*&|^<>=!]+) ", value)
    if operator and operator[1] in _OPERATORS and chance.random() < 0.5:
        other = _OPERATORS[operator[1]]
        change = f"{operator[1]} becomes {other}"
        faulty = value[: operator.start(1)] + other + value[operator.end(1) :]
    wire = f"wire [{bits - 1}:0]"
    return (
        change,
        f"{wire} {good} = {value}; {wire} {bad} = {faulty}; assign {target} = {_ON} ? {bad} : {good};",
    )
