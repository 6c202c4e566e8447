"""The cocotb module that runs a bench once as it is, and then once for each fault, in copies of one simulator.

Starting Python and cocotb takes far longer than catching most faults. So the process forks when the bench has been
imported and before the design's first evaluation, and each copy returns from this import to run the tests.
"""

import gc
import json
import os
import signal
from importlib import import_module
from pathlib import Path

PATIENCE = 4
"""A mutant that takes this many times the sound core's processor time has hung the bench."""
SPARE_SECONDS = 1


def _fork_for_each(selectors: list[str], report: Path) -> None:
    """Returns only in the copies. The report has the exit status and JUnit results of each."""
    results, runs, limit = Path(os.environ["COCOTB_RESULTS_FILE"]), {}, 0.0
    gc.freeze()
    for selector in ["", *selectors]:
        if not (copy := os.fork()):
            if selector:
                os.environ[selector] = "1"
                # Processor time, which does not pass while the copy waits for a busy machine.
                signal.setitimer(signal.ITIMER_PROF, limit)
            return
        _, status, usage = os.wait4(copy, 0)
        text = results.read_text() if results.exists() else ""
        results.unlink(missing_ok=True)
        seconds = usage.ru_utime + usage.ru_stime
        runs[selector] = {"status": os.waitstatus_to_exitcode(status), "results": text, "seconds": seconds}
        if not selector:
            limit = PATIENCE * (seconds + SPARE_SECONDS)
            if not text or "<failure" in text:
                break
    report.write_text(json.dumps(runs))
    if runs[""]["results"]:
        results.write_text(str(runs[""]["results"]))
    os._exit(0)


_PLAN = json.loads(Path(os.environ["PULSEGATE_FAULTS"]).read_text())
for _module in _PLAN["bench"].split(","):
    globals().update({name: test for name, test in vars(import_module(_module)).items() if name[0] != "_"})
_fork_for_each(_PLAN["selectors"], Path(_PLAN["report"]))
