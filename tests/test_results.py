"""The benchmark's results file, and the tables that the docs make from it."""

import numpy as np
import pytest

from bench.doc_tables import with_fresh_tables
from bench.figures import Figures, Table
from bench.results import load_results, store_rows, store_section
from pulsegate import InputError

RESULTS = {"rate/table": Table(["Records", "Shown", "Beats"], [["icu", 92.44, 1200], ["cudb", 85.6, 30]])}


@pytest.fixture
def results(tmp_path):
    (path := tmp_path / "results.json").write_text('{"version": 1, "tables": {"a/old": [["x"], [1]]}}')
    return path


def test_a_section_replaces_its_own_tables_and_keeps_its_misses(results):
    figures = Figures()
    figures.table(["Core", "Cells"], [["fft", np.int64(700)]])
    figures.check("speed", np.float64(1.5), least=2)
    store_section("b", figures.tables, results)
    assert set(load_results(results)) == {"a/old", "b/table", "b/checks"}
    store_section("a", {}, results)
    assert {name: table.rows for name, table in load_results(results).items()} == {
        "b/table": [["fft", 700]],
        "b/checks": [["speed", 1.5, "at least 2: **missed**"]],
    }


def test_rows_are_replaced_by_their_first_cell(results):
    for rows in ([["fft", 1], ["rice", 2]], [["fft", 3]]):
        store_rows("c/table", Table(["Core", "Count"], rows), results)
    assert load_results(results)["c/table"].rows == [["fft", 3], ["rice", 2]]


def test_a_stale_table_is_made_again_and_the_rest_is_left():
    request = "<!-- figures: rate/table | rows: cudb; icu = Intensive care\n  | columns: Shown = % | digits: 1 -->\n"
    fresh = "\n| Records | % |\n|---|---|\n| cudb | 85.6 |\n| Intensive care | 92.4 |\n"
    after = "\nText.\n\n| Another | table |\n"
    assert with_fresh_tables(request + after, RESULTS) == request + fresh + after
    assert (
        with_fresh_tables(request + fresh.replace("92.4", "99") + after, RESULTS) == request + fresh + after
    )


@pytest.mark.parametrize("request_text", ["rate/tabel", "rate/table | rows: vfdb", "rate/table | row: icu"])
def test_a_request_for_what_was_not_measured_is_refused(request_text):
    with pytest.raises(InputError, match=request_text.split()[-1] if "row:" not in request_text else "row"):
        with_fresh_tables(f"<!-- figures: {request_text} -->\n", RESULTS)
