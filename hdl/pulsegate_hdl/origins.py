"""What a core's Python says about each of its modules, and its netlist leaves out."""

import ast
import inspect
import linecache
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from amaranth import Fragment, Module
from amaranth.back import rtlil
from amaranth.lib import wiring

from .netlist import merge_duplicates, modules_in, operators_in
from .verilog import PlainPorts


@dataclass(frozen=True)
class Origin:
    description: str
    """The class or function that made it, and its docstring."""
    states: dict[str, dict[int, str]]
    """The names of the states, for the register of each FSM."""
    variables: dict[str, tuple[str, str]]
    """For an unnamed net, such as `$7`: the Python variable that holds it, and where that is assigned."""


def origins_of(core: wiring.Component, name: str) -> dict[str, Origin]:
    """By the name that `to_rtlil` gives each module."""
    top = PlainPorts(core)
    design = Fragment.get(top, None).prepare(top.ports, hierarchy=(name,))
    netlists = modules_in(merge_duplicates(rtlil.convert_fragment(design)[0]))
    origins = {}
    for fragment, names in design.fragments.items():
        if (path := ".".join(names.name)) in netlists:
            made_from = fragment.origins or ()
            fsms = (fsm for m in made_from if isinstance(m, Module) for fsm in m._generated.values())
            states = {
                names.signal_names[fsm.state]: {code: str(state) for state, code in fsm.encoding.items()}
                for fsm in fsms
                if fsm.encoding
            }
            origins[path] = Origin(_description(made_from), states, _variables(netlists[path]))
    return origins


def _description(made_from: tuple[object, ...]) -> str:
    """A bare `Module` may name the class or function that filled it, as its `builder`."""
    for part in made_from:
        maker = vars(part).get("builder", type(part)) if isinstance(part, Module) else type(part)
        if not maker.__module__.startswith("amaranth.hdl"):
            about_file = [inspect.getmodule(maker).__doc__] if isinstance(part, Module) else []
            docstrings = (inspect.cleandoc(text) for text in (*about_file, maker.__doc__) if text)
            return "\n\n".join([f"From {maker.__module__}.{maker.__qualname__}", *docstrings])
    return "A part of the module that holds it."


def _variables(netlist: str) -> dict[str, tuple[str, str]]:
    results, operands = defaultdict(set), defaultdict(set)
    for cell in operators_in(netlist):
        file, _, line = (cell["source"] or ":0").rpartition(":")
        if variable := _assignments(file).get(int(line)):
            results[variable].add(cell["output"])
            operands[variable].update(re.findall(r"\S+", cell["inputs"]))
    # A statement that ran more than once has several results, and its variable stands for none of them.
    outermost = {variable: nets - operands[variable] for variable, nets in results.items()}
    return {nets.pop(): variable for variable, nets in outermost.items() if len(nets) == 1}


@cache
def _assignments(file: str) -> dict[int, tuple[str, str]]:
    """The variable and its place, for each line of a statement that assigns the result of an operator."""
    found = {}
    for node in ast.walk(ast.parse("".join(linecache.getlines(file)))):
        match node:
            case ast.Assign(
                [ast.Name(variable)], ast.BinOp() | ast.UnaryOp() | ast.Compare() | ast.Call(ast.Name("Mux"))
            ):
                for line in range(node.lineno, (node.end_lineno or node.lineno) + 1):
                    found[line] = (variable, f"{Path(file).name}:{node.lineno}")
    return found
