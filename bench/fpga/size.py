"""Each core's size and speed on the iCE40 UP5K, and the monitors and bus wrappers against their targets."""

import math

from pulsegate.fpga.boards import ICE40_FLOW
from pulsegate.fpga.project import Size
from pulsegate.fpga.size import measure_size
from pulsegate_models.bus import BUSES
from pulsegate_tb.bus import on_bus
from pulsegate_tb.catalogue import CORES, find_core

from ..figures import Figures

UP5K = Size(logic_cells=5280, memory_bits=122_880, spram_blocks=4, multipliers=8)
CLASSIC_TARGET = Size(logic_cells=2632, memory_bits=61_440, spram_blocks=0, multipliers=4)
CLASSIC = "monitor, classic"
"""It is compared with a Cyclone II, so it gets no SPRAM."""
LEAN_TARGET = {"logic_cells": 1350, "multipliers": 1}
MOST_WRAPPER_CELLS = 500
ON_A_BUS, FREE_BLOCK_RAMS = "heart-rate on axi-lite", 6
"""The core that users are told to take must leave room for what they add."""
LEAST_MHZ = 28
"""A tenth above the fastest clock that a board gives the monitor, which is the iCEBreaker's 25.125 MHz."""


def measure(figures: Figures) -> None:
    cores = dict(CORES)
    for name, methods in {"estimator": ("classic", "beats", "lean"), "monitor": ("classic",)}.items():
        cores |= {f"{name}, {method}": find_core(name).configured({"method": method}) for method in methods}
    for name, counts in {"correlator": (1, 4), "real-fft": (1, 2)}.items():
        cores |= {
            f"{name}, `multipliers` {n}": find_core(name).configured({"multipliers": n}) for n in counts
        }
    cores["range, `max_error` 2"] = find_core("range").configured({"max_error": 2})
    cores |= {f"estimator on {bus}": on_bus(CORES["estimator"], bus) for bus in BUSES}
    cores[ON_A_BUS] = on_bus(CORES["heart-rate"], "axi-lite")
    sizes = {
        name: measure_size(core, place=True, spram=name != CLASSIC) for name, core in sorted(cores.items())
    }
    figures.table(
        ["Core", "Logic cells", "Memory bits", "SPRAMs", "Multipliers", "Fmax, MHz"],
        [
            [name, s.logic_cells, s.memory_bits, s.spram_blocks, s.multipliers, f"{s.fmax_mhz:.1f}"]
            for name, s in sizes.items()
        ],
    )
    for name, limit in ((CLASSIC, CLASSIC_TARGET), ("monitor", UP5K), (ON_A_BUS, UP5K)):
        for figure in ("logic_cells", "memory_bits", "spram_blocks", "multipliers"):
            label = f"{name}: {figure.replace('_', ' ')}"
            figures.check(label, getattr(sizes[name], figure), most=getattr(limit, figure))
        figures.check(f"{name}: Fmax in MHz", sizes[name].fmax_mhz or 0, least=LEAST_MHZ)
    free_bits = (UP5K.memory_bits or 0) - (sizes[ON_A_BUS].memory_bits or math.inf)
    figures.check(
        f"{ON_A_BUS}: free block RAMs",
        free_bits // ICE40_FLOW.synthesis.cells.memory_bits,
        least=FREE_BLOCK_RAMS,
    )
    for figure, most in LEAN_TARGET.items():
        label = f"estimator, lean: {figure.replace('_', ' ')}"
        figures.check(label, getattr(sizes["estimator, lean"], figure), most=most)
    for bus in BUSES:
        size = sizes[name := f"estimator on {bus}"]
        wrapper_cells = (size.logic_cells or math.inf) - (sizes["estimator"].logic_cells or 0)
        figures.check(f"{name}: logic cells of the wrapper", wrapper_cells, most=MOST_WRAPPER_CELLS)
        figures.check(f"{name}: Fmax in MHz", size.fmax_mhz or 0, least=LEAST_MHZ)
