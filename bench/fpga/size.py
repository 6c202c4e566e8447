"""Each core's size and speed on the iCE40 UP5K, and the monitors and bus wrappers against their targets."""

import math

from pulsegate.fpga.boards import ICE40_FLOW
from pulsegate.fpga.project import Size
from pulsegate.fpga.size import measure_size
from pulsegate_models.bus import BUSES
from pulsegate_tb.bus import on_bus
from pulsegate_tb.catalogue import CORES, find_core
from pulsegate_tb.core import Block

from ..figures import Figures

UP5K = Size(logic_cells=5280, memory_bits=122_880, spram_blocks=4, multipliers=8)
CLASSIC_TARGET = Size(logic_cells=2632, memory_bits=61_440, spram_blocks=0, multipliers=4)
CLASSIC = "monitor, classic"
"""It is compared with a Cyclone II, so it gets no SPRAM."""
CORE_TARGETS = {
    "estimator, lean": {"logic_cells": 1350, "multipliers": 1},
    "wavelet": {"logic_cells": 1500, "multipliers": 2},
}
MOST_WRAPPER_CELLS = 500
ON_A_BUS, FREE_BLOCK_RAMS = "heart-rate on axi-lite, without rhythm", 6
"""It must leave room for what users add."""
LEAN_ON_A_BUS = "heart-rate on axi-lite, lean"
TOO_LARGE = ("heart-rate", "monitor, with rhythm", "node, with rhythm")
"""They need more block RAM than the UP5K has, so they are packed but not placed."""
MOST_RHYTHM_CELLS = 1100
LEAST_MHZ = 28
"""A tenth above the fastest clock that a board gives the monitor, which is the iCEBreaker's 25.125 MHz."""


def _configurations() -> dict[str, Block]:
    cores = dict(CORES)
    for name, methods in {"estimator": ("classic", "beats", "lean"), "monitor": ("classic",)}.items():
        cores |= {f"{name}, {method}": find_core(name).configured({"method": method}) for method in methods}
    for name, counts in {"correlator": (1, 4), "real-fft": (1, 2)}.items():
        cores |= {
            f"{name}, `multipliers` {n}": find_core(name).configured({"multipliers": n}) for n in counts
        }
    cores["range, `max_error` 2"] = find_core("range").configured({"max_error": 2})
    cores |= {f"estimator on {bus}": on_bus(CORES["estimator"], bus) for bus in BUSES}
    plain = find_core("heart-rate").configured({"estimator.with_rhythm": False})
    return cores | {
        "heart-rate, without rhythm": plain,
        ON_A_BUS: on_bus(plain, "axi-lite"),
        LEAN_ON_A_BUS: on_bus(find_core("heart-rate").configured({"estimator.method": "lean"}), "axi-lite"),
        "monitor, with rhythm": CORES["monitor"].configured({"with_rhythm": True}),
        "node, with rhythm": CORES["node"].configured({"logic.with_rhythm": True}),
    }


def measure(figures: Figures) -> None:
    sizes = {
        name: measure_size(core, place=name not in TOO_LARGE, spram=name != CLASSIC)
        for name, core in sorted(_configurations().items())
    }
    figures.table(
        ["Core", "Logic cells", "Memory bits", "SPRAMs", "Multipliers", "Fmax, MHz"],
        [
            [
                name,
                s.logic_cells,
                s.memory_bits,
                s.spram_blocks,
                s.multipliers,
                f"{s.fmax_mhz:.1f}" if s.fmax_mhz else "does not fit",
            ]
            for name, s in sizes.items()
        ],
    )
    for name, limit in (
        (CLASSIC, CLASSIC_TARGET),
        ("monitor", UP5K),
        (ON_A_BUS, UP5K),
        (LEAN_ON_A_BUS, UP5K),
    ):
        for figure in ("logic_cells", "memory_bits", "spram_blocks", "multipliers"):
            label = f"{name}: {figure.replace('_', ' ')}"
            figures.check(label, getattr(sizes[name], figure), most=getattr(limit, figure))
        figures.check(f"{name}: Fmax in MHz", sizes[name].fmax_mhz or 0, least=LEAST_MHZ)
    whole, plain = sizes["heart-rate"], sizes["heart-rate, without rhythm"]
    added = (whole.logic_cells or math.inf) - (plain.logic_cells or 0)
    figures.check("logic cells that the rhythm adds to heart-rate", added, most=MOST_RHYTHM_CELLS)
    figures.check("heart-rate: multipliers", whole.multipliers or 0, most=plain.multipliers)
    for name in TOO_LARGE:
        figures.check(f"{name}: memory bits", sizes[name].memory_bits or math.inf, most=UP5K.memory_bits)
    free_bits = (UP5K.memory_bits or 0) - (sizes[ON_A_BUS].memory_bits or math.inf)
    figures.check(
        f"{ON_A_BUS}: free block RAMs",
        free_bits // ICE40_FLOW.synthesis.cells.memory_bits,
        least=FREE_BLOCK_RAMS,
    )
    for name, targets in CORE_TARGETS.items():
        for figure, most in targets.items():
            figures.check(f"{name}: {figure.replace('_', ' ')}", getattr(sizes[name], figure), most=most)
    for bus in BUSES:
        size = sizes[name := f"estimator on {bus}"]
        wrapper_cells = (size.logic_cells or math.inf) - (sizes["estimator"].logic_cells or 0)
        figures.check(f"{name}: logic cells of the wrapper", wrapper_cells, most=MOST_WRAPPER_CELLS)
        figures.check(f"{name}: Fmax in MHz", size.fmax_mhz or 0, least=LEAST_MHZ)
