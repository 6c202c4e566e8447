"""Makes the docs' tables from the results file and the catalogue: `python -m bench.doc_tables`.

A page asks for a table of figures with a comment on the line before it:

    <!-- figures: rate/halves | rows: cudb; icu = Intensive care | columns: fused, all | digits: 1 -->

Rows are named by their first cell or two, and columns by their heading; `=` gives either another name. The first
column is always shown. Several tables, joined by `+`, are put one below the other.
"""

import re
from pathlib import Path

from pulsegate.files import staged
from pulsegate_models.errors import InputError

from .doc_cores import with_fresh_cores
from .figures import Cell, Table
from .results import load_results

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
_MARKED = re.compile(
    r"^(<!-- figures: ((?:(?!-->).)*?) -->\n)(?:\n?(?:\|[^\n]*\n)+)?", re.MULTILINE | re.DOTALL
)


def with_fresh_tables(text: str, results: dict[str, Table]) -> str:
    return _MARKED.sub(lambda found: f"{found[1]}\n{_view(' '.join(found[2].split()), results)}", text)


def _view(request: str, results: dict[str, Table]) -> str:
    names, *parts = request.split(" | ")
    options = dict(part.split(": ", 1) for part in parts)
    if unknown := {*options} - {"rows", "columns", "digits"} or {*names.split(" + ")} - {*results}:
        raise InputError(f"the table `{request}` asks for {min(unknown)}, which is not known")
    tables = [results[name] for name in names.split(" + ")]
    header, rows = tables[0].header, [row for table in tables for row in table.rows]
    if "rows" in options:
        chosen = _chosen(options["rows"], [_names_of(row) for row in rows], names)
        rows = [[name, *rows[place][1:]] for place, name in chosen]
    if "columns" in options:
        chosen = _chosen(options["columns"], [[name] for name in header], names)
        chosen = chosen if chosen[0][0] == 0 else [(0, header[0]), *chosen]
        header, rows = [name for _, name in chosen], [[row[place] for place, _ in chosen] for row in rows]
    return Table(header, rows).markdown(int(options.get("digits", 2)))


def _names_of(row: list[Cell]) -> list[str]:
    return [str(row[0]), f"{row[0]} {row[1]}"]


def _chosen(wanted: str, present: list[list[str]], table: str) -> list[tuple[int, str]]:
    """The place of each that is wanted, and the name to show."""
    chosen = []
    for entry in wanted.split("; "):
        name, _, shown = entry.partition(" = ")
        if not (found := [(place, shown or own[0]) for place, own in enumerate(present) if name in own]):
            raise InputError(f"{table} has no `{name}`; it has {'; '.join(own[0] for own in present)}")
        chosen += found
    return chosen


def refresh_pages() -> None:
    results = load_results()
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        if (fresh := with_fresh_cores(with_fresh_tables(text, results))) != text:
            with staged(page) as stand_in:
                stand_in.write_text(fresh, encoding="utf-8")
            print(f"Wrote {page.relative_to(ROOT)}")


if __name__ == "__main__":
    refresh_pages()
