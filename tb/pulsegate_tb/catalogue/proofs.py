"""Every proof that the entries ask for, by name: `core/property`, or `core.variant/property`.

A cover without a `reach` is sought from any state in which the claims are true. That shows that the claims and the
assumptions can hold together, and leaves it to simulation to show that the state is reached. The proofs are about
Amaranth's netlist, and so cover neither the Verilog writer nor synthesis.
"""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import partial
from pkgutil import resolve_name

from pulsegate_models.bus import BUSES

from ..bus import on_bus
from ..core import Block, Core, ProofOptions, Property
from ..proofs.design import Design
from ..proofs.handshake import handshake
from ..proofs.prover import Proof
from . import CORES

DEFAULT_BOUND = 40
BUS_REACH = 30


def _claims(name: str) -> Callable[[Design], None]:
    return resolve_name(f"pulsegate_tb.proofs.{name}")


def handshake_proof(core: Core, variant: str = "") -> Proof:
    params = core.configured(core.variants[variant] if variant else {}).params
    if not (known := core.handshake):
        return Proof(rtl=core.rtl, params=params, claims=handshake, abstract=False, bound=DEFAULT_BOUND)
    claims = partial(handshake, lemmas=_claims(known.lemmas) if known.lemmas else None)
    return Proof(
        rtl=core.rtl, params=params, claims=claims, reach=known.variant_reach.get(variant, known.reach)
    )


def _property_proof(core: Block, wanted: Property) -> Proof:
    settings = wanted.settings or (core.variants[wanted.variant] if wanted.variant else {})
    options = {option.name: getattr(wanted, option.name) for option in fields(ProofOptions)}
    return Proof(
        rtl=core.rtl, params=core.configured(settings).params, claims=_claims(wanted.claims), **options
    )


def _proofs(core: Block) -> Iterator[tuple[str, Proof]]:
    def label(variant: str) -> str:
        return f"{core.name}.{variant}" if variant else core.name

    if isinstance(core, Core):
        for variant in ("", *core.variants):
            yield f"{label(variant)}/handshake", handshake_proof(core, variant)
    for wanted in core.proofs:
        yield f"{label(wanted.variant)}/{wanted.claims.partition(':')[2]}", _property_proof(core, wanted)


def _bus_slave(bus: str) -> Block:
    """A slave's rules do not depend on the core behind it, so a small one stands for all."""
    rules = Property(f"bus:{bus.replace('-', '_')}", reach=BUS_REACH)
    core = CORES["interleaver"]
    return replace(on_bus(core.configured(core.variants["tiny"]), bus), name=bus, proofs=[rules])


PROOFS = {
    name: proof for block in (*CORES.values(), *map(_bus_slave, BUSES)) for name, proof in _proofs(block)
}
