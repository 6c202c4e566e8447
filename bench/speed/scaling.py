"""A regression with two jobs, beside the same with one. The machine must have two idle cores."""

from functools import partial

from pulsegate.regress.run import run_regression

from ..databases import mitdb
from ..figures import Figures, best_times


def measure(figures: Figures) -> None:
    records = mitdb()[:4]
    run_regression(records[:1], ["estimator"], seconds=10, fresh=True)  # Builds the simulator.
    regress = partial(run_regression, records, ["estimator"], seconds=900, fresh=True)
    one, two = best_times(partial(regress, jobs=1), partial(regress, jobs=2), rounds=2)
    figures.check("speed of two jobs over one", one / two, least=1.7)
