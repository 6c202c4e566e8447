"""`python -m bench [SECTION...]`: exits 1 if a target is missed."""

import sys
from importlib import import_module

from pulsegate.threads import limit_threads
from pulsegate_models.errors import PulsegateError

from .doc_tables import refresh_pages
from .figures import Figures
from .results import store_section

SECTIONS = {
    "long_record": "speed.long_record",  # First, since a child's peak memory counts from its parent's.
    "long_capture": "speed.long_capture",
    "speed": "speed.cycles",
    "start_up": "speed.start_up",
    "watch_crystal": "speed.watch_crystal",
    "precision": "rate.precision",
    "rate": "rate.accuracy",
    "rate_meter": "rate.meter",
    "hard_hearts": "rate.hard_hearts",
    "labels": "rhythm.labels",
    "inter_patient": "rhythm.inter_patient",
    "events": "rhythm.events",
    "ad8232": "rate.ad8232",
    "adaptive": "rate.adaptive",
    "breathing": "node.breathing",
    "pulse": "pulse.accuracy",
    "running": "pulse.running",
    "hard_pulses": "pulse.hard_pulses",
    "lossless": "compress.lossless",
    "codec_choice": "compress.choice",
    "wavelet": "compress.wavelet",
    "heart_kept": "compress.heart_kept",
    "lanes": "compress.lanes",
    "sensing": "compress.sensing",
    "dixon": "compress.dixon",
    "beats": "compress.beats",
    "recovery": "node.recovery",
    "recovery_choice": "node.recovery_choice",
    "node": "node.modes",
    "flash": "node.flash",
    "gesture": "motion.gesture",
    "equivalence": "verification.equivalence",
    "scaling": "speed.scaling",
    "regression": "verification.regression",
    "size": "fpga.size",
    "boards": "fpga.boards",
    "manual": "verification.manual",
}
"""By name, the module whose `measure` runs it."""


def main(names: list[str]) -> int:
    if unknown := set(names) - set(SECTIONS):
        print(f"no section named {min(unknown)}; there are {', '.join(SECTIONS)}", file=sys.stderr)
        return 2
    limit_threads()
    missed: list[str] = []
    for name in names or SECTIONS:
        print(f"\n== {name}", flush=True)
        figures = Figures()
        try:
            import_module(f"bench.{SECTIONS[name]}").measure(figures)
        except PulsegateError as error:
            print(f"FAILED {error}")
            missed.append(name)
        else:
            store_section(name, figures.tables)
        missed += figures.missed
    refresh_pages()
    print(f"\nMissed: {'; '.join(missed)}" if missed else "\nEvery target was met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
