"""A core's RTL with claims about it, as a netlist for the solver.

The netlist starts with one cycle of reset. Registers without a reset, and RAMs, start with any value.
No other file of the proofs uses private parts of Amaranth. `tests/test_amaranth.py` tries each of them.
"""

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, ClockDomain, Const, Elaboratable, Fragment, Instance, Module, Mux, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl._mem import MemoryInstance
from amaranth.lib import wiring
from amaranth.lib.memory import Memory

from pulsegate_hdl.netlist import merge_duplicates
from pulsegate_hdl.parts import SINGLE_PORT

RAM_MODEL = "ram_model"


def implies(condition: Any, consequence: Any) -> Value:
    return ~Value.cast(condition).bool() | Value.cast(consequence).bool()


def all_of(*conditions: Any) -> Value:
    return Cat(Value.cast(condition).bool() for condition in conditions).all()


def ones(value: Any) -> Any:
    return sum(value, Const(0))


class _Elaborated(Elaboratable):
    def __init__(self, fragment: Any) -> None:
        self._fragment = fragment

    def elaborate(self, platform: Any) -> Any:
        return self._fragment


class Scope:
    """One module of the elaborated RTL. Its signals are found by name, so the RTL needs no ports for proofs."""

    def __init__(self, fragment: Any) -> None:
        self.fragment = fragment
        self.core: Any = fragment.origins[0] if fragment.origins else None

    def signals(self, name: str) -> list[Any]:
        """Those that this module drives, in the order in which it first assigns them."""
        found = {
            id(signal): signal
            for statements in self.fragment.statements.values()
            for statement in statements
            for signal in statement._lhs_signals()
            if signal.name == name
        }
        return list(found.values())

    def __getitem__(self, name: str) -> Any:
        found = self.signals(name)
        if len(found) != 1:
            raise LookupError(f"{type(self.core).__name__} drives {len(found)} signals named {name!r}")
        return found[0]

    def state(self, *names: str) -> Value:
        """High in these states of the module's FSM. With no names, high in any state that it has."""
        fsm = self.fragment.generated["fsm"]
        return Cat(fsm.state == fsm.encoding[name] for name in names or fsm.encoding).any()

    def child(self, name: str) -> "Scope":
        return Scope(self.fragment.find_subfragment(name))

    def walk(self) -> Iterator["Scope"]:
        yield self
        for fragment, *_ in self.fragment.subfragments:
            yield from Scope(fragment).walk()


class Design:
    """If `abstract`, each product is any value, as is each word read from a memory that `keep` does not name.

    That only adds behaviours, so what is proved holds for the real RTL.
    """

    def __init__(self, core: Any, *, abstract: bool) -> None:
        self.core, self.params, self.abstract = core, core.params, abstract
        self.top = Scope(Fragment.get(core, None))
        self.m = Module()
        self.m.domains.sync = self._domain = ClockDomain()
        self.m.submodules += Instance("$initstate", o_Y=self._domain.rst)
        self._claims: list[Value] = []
        self._covers: dict[str, Value] = {}
        self._kept: dict[Any, Memory] = {}

    def claim(self, name: str, *conditions: Any, when: Any = 1) -> None:
        """To be proved in every cycle after reset. Lemmas that help the induction are claims too."""
        self._claims.append(self.named(implies(when, all_of(*conditions))))
        self._check("assert", name, self._claims[-1])

    def assume(self, name: str, *conditions: Any, when: Any = 1) -> None:
        self._check("assume", name, implies(when, all_of(*conditions)))

    def cover(self, name: str, *conditions: Any) -> None:
        """Must be possible with every claim true, or the proof is empty."""
        self._covers[name] = all_of(*conditions)

    def named(self, value: Any) -> Any:
        """Amaranth copies an expression for each use, but not a signal."""
        signal = Signal(Value.cast(value).shape())
        self.m.d.comb += signal.eq(value)
        return signal

    def past(self, value: Any, init: int = 0) -> Any:
        before = Signal(Value.cast(value).shape(), init=init)
        self.m.d.sync += before.eq(value)
        return before

    def any_constant(self, bits: int) -> Any:
        """A claim about this is proved for all of its values."""
        return self._free("$anyconst", bits)

    def keep(self, memory: Scope) -> Memory:
        """Keep this RAM's contents. Gives the RAM that stands for it."""
        if memory.fragment not in self._kept:
            data = memory.fragment._data
            self._kept[memory.fragment] = Memory(shape=data.shape, depth=data.depth, init=[])
        return self._kept[memory.fragment]

    def word(self, memory: Scope, address: Any) -> Any:
        """What a RAM holds now."""
        port = self.keep(memory).read_port(domain="comb")
        self.m.d.comb += port.addr.eq(address)
        return port.data

    def netlist(self) -> str:
        """As RTLIL. Nothing can be added afterwards."""
        all_true = self.named(all_of(*self._claims))
        for name, condition in self._covers.items():
            self._check("cover", name, condition & all_true)
        for scope in list(self.top.walk()):
            scope.fragment.subfragments = [
                (self._modelled(fragment), *rest) for fragment, *rest in scope.fragment.subfragments
            ]
        self.m.submodules.core = _Elaborated(self.top.fragment)
        members = self.core.signature.flatten(self.core)
        inputs = [Value.cast(value) for _, member, value in members if member.flow == wiring.In]
        ports = [self._domain.clk, *(value for value in inputs if isinstance(value, Signal))]
        text = rtlil.convert(self.m, name="top", ports=ports, emit_src=False)
        return merge_duplicates(text).replace("cell \\$", "cell $")

    def _check(self, kind: str, name: str, condition: Value) -> None:
        self.m.submodules[name] = Instance(f"${kind}", i_A=condition, i_EN=~self._domain.rst)

    def _free(self, kind: str, bits: int) -> Signal:
        value = Signal(bits)
        self.m.submodules += Instance(kind, p_WIDTH=bits, o_Y=value)
        return value

    def _modelled(self, memory: Any) -> Any:
        """A block RAM gives any value for a word that is being written, or that it does not have.

        A single-port RAM does so after any write, as an SPRAM does.
        """
        if not isinstance(memory, MemoryInstance) or not (self.abstract or memory._write_ports):
            return memory
        m = Module()
        kept = memory in self._kept or not self.abstract
        if kept:
            m.submodules[RAM_MODEL] = ram = self.keep(Scope(memory))
            for write in memory._write_ports:
                lanes = len(write._en)
                port = ram.write_port(granularity=len(write._data) // lanes if lanes > 1 else None)
                m.d.comb += [port.addr.eq(write._addr), port.data.eq(write._data), port.en.eq(write._en)]
        for read in memory._read_ports:
            word: Any = self._free("$anyseq", len(read._data))
            if kept:
                clashes = Cat(write._en.any() & (write._addr == read._addr) for write in memory._write_ports)
                undefined = clashes.any() | (read._addr >= memory._data.depth)
                word = Mux(undefined, word, self.word(Scope(memory), read._addr))
            if read._domain != "comb":
                fetched = Signal(len(read._data), reset_less=True)
                with m.If(read._en | (SINGLE_PORT in memory._attrs)):
                    m.d.sync += fetched.eq(word)
                word = fetched
            m.d.comb += read._data.eq(word)
        return Fragment.get(m, None)
