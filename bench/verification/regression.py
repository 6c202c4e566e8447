"""How long `pulsegate regress` takes on all of MIT-BIH, with the estimator and the three encoders."""

import time

from pulsegate.regress.run import run_regression

from ..databases import database
from ..figures import Figures


def measure(figures: Figures) -> None:
    start = time.perf_counter()
    run = run_regression(database("mitdb"), jobs=2, fresh=True)
    minutes = (time.perf_counter() - start) / 60
    figures.check("jobs that did not pass", len(run.jobs) - run.counts["pass"], most=0)
    figures.check("minutes with two jobs", minutes, most=30)
