"""The description of a core that simulation, benches, export and synthesis all work from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, Literal, Self

from pulsegate_models.core import Params
from pulsegate_models.words import Words

from .toolchain.verilator import verilog_of

Steps = list[tuple[int, dict[str, int]]]


@dataclass(frozen=True)
class LazyRtl:
    """Stands for the class at `module:Name`, so that Amaranth is not imported to run a model."""

    path: str

    def __call__(self, params: Any) -> Any:
        return resolve_name(self.path)(params)


@dataclass(frozen=True, kw_only=True)
class ProofOptions:
    abstract: bool = True
    """Take products and the words read from memories as free values."""
    y2sat: bool = False
    """Use Yices's quicker SAT solver. It takes no RAM above 16 words, and its failures are found again without it."""
    depth: int = 4
    """Cycles that the induction looks back."""
    reach: int | None = None
    """Cycles from reset in which every cover is reached. If None, from any state in which the claims are true."""


@dataclass(frozen=True)
class Property(ProofOptions):
    """Something to prove about a core."""

    claims: str
    """The `module:function` in `pulsegate_tb.proofs` that states it. A name keeps Amaranth unloaded."""
    variant: str = ""
    settings: Mapping[str, Any] | None = None
    """For a variant that only this proof uses."""


@dataclass(frozen=True, kw_only=True)
class Handshake:
    """Says that a core's handshake follows by induction on the abstract design."""

    reach: int | None = None
    variant_reach: Mapping[str, int] = field(default_factory=dict)
    """For the variants whose `reach` differs."""
    lemmas: str | None = None
    """Further claims that the induction needs, named like `Property.claims`."""


@dataclass(frozen=True, kw_only=True)
class ProgramClaims:
    """What the analysis of a sequencer's program is told. Names are those of its listing, or `o.field`."""

    wrapping: Sequence[str] = ()
    """Words that are meant to wrap, such as times. So may any sum that they are in."""
    asserted: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """The least and the greatest value of words that intervals cannot bound. Simulation checks these.

    It holds where the word is stored, or where it is read if the word is also one of `wrapping`.
    """


@dataclass(frozen=True, kw_only=True)
class Block:
    """What every entry of the catalogue has."""

    name: str
    summary: str
    params: Any
    """The configuration that ships."""
    rtl: Callable[[Any], Any]
    """Makes the component from the parameters: its class, or a `LazyRtl`."""
    variants: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Further configurations to bench, as settings by name."""
    bench_settings: Mapping[str, Any] = field(default_factory=dict)
    """Stand in for defaults that would make the bench too long, such as a wait of a second."""
    proofs: Sequence[Property] = ()
    mutants: int = 17
    """Faults that `make mutate` seeds. A core that is mostly wiring, with a slow bench, takes fewer."""
    adc: Mapping[str, str] = field(default_factory=dict)
    """For a core that takes any ADC's counts: its parameters for `fs`, `bits`, `counts_per_mv` and `signed`."""
    stated: frozenset[str] = field(default=frozenset(), compare=False)
    """The parameters that were given, and not left at their defaults."""

    def configured(self, settings: Mapping[str, Any]) -> Self:
        """This core with some parameters changed. Names may be dotted, and values may be text."""
        return replace(self, params=self.params.changed(settings), stated=self.stated | set(settings))

    def as_benched(self) -> Self:
        """This core with its `bench_settings`, but for parameters that have been changed from their defaults."""
        if not self.bench_settings:
            return self
        own, defaults = self.params.settings(), type(self.params)().settings()
        return self.configured(
            {name: v for name, v in self.bench_settings.items() if own[name] == defaults[name]}
        )

    def with_params(self, params: Params) -> Self:
        return replace(self, params=params, stated=frozenset(params.settings()))

    def verilog(self) -> str:
        return verilog_of(self.rtl(self.params))


@dataclass(frozen=True, kw_only=True)
class Core(Block):
    """A core with streams `i` and `o`, and a golden model that it must equal."""

    model: Callable[[Any], Any]
    from_ecg: Callable[[Any, Words], Words] | None = None
    """The core's input while the front end gives these samples. Without it, the benches play only `cases`."""
    cases: Callable[[Any], dict[str, Words]]
    """Named corner cases and random data for the bench. One whose name starts with "scene" runs without pauses."""
    bench_seconds: float = 2.0
    """Length of the real ECG in the bench."""
    handshake: Handshake | None = None
    """Without it the RTL is taken as it is, and the proof may be bounded."""
    feed: Literal["ecg", "counts", "rate", "rate from counts"] = "ecg"
    """What `regress` gives it: what `from_ecg` makes, an ADC's counts, or samples or counts whose rates are scored."""
    program: ProgramClaims | None = None
    """For a core that is a sequencer."""


@dataclass(frozen=True, kw_only=True)
class PinCore(Block):
    """A core whose timing at its pins matters. Its bench checks it against a model of the other side."""

    bench: str
    """The cocotb module. Its job holds `params.settings()`."""
    stimulus: Callable[[Any], Steps]
    """A short exercise: cycles to run, each after setting some input ports. The first sets those of reset.

    The exported bench replays it, and so does the test of reset that runs before `bench`.
    """
