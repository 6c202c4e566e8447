"""The results file: the latest tables of each section, from which the docs' tables are made."""

import json
from pathlib import Path

from pulsegate.files import staged
from pulsegate_models.errors import InputError

from .figures import Table

RESULTS = Path(__file__).with_name("results.json")
VERSION = 1


def load_results(path: Path = RESULTS) -> dict[str, Table]:
    """By `section/name`."""
    stored = json.loads(path.read_text(encoding="utf-8"))
    if stored["version"] != VERSION:
        raise InputError(f"{path} has version {stored['version']}, and this benchmark reads {VERSION}")
    return {name: Table(header, rows) for name, (header, *rows) in stored["tables"].items()}


def store_section(section: str, tables: dict[str, Table], path: Path = RESULTS) -> None:
    """Replaces that section's tables, and leaves the others."""
    kept = {name: table for name, table in load_results(path).items() if name.split("/")[0] != section}
    _write(kept | {f"{section}/{name}": table for name, table in tables.items()}, path)


def store_rows(name: str, table: Table, path: Path = RESULTS) -> None:
    """Replaces the rows that start with the same cell, so that a long run can be made a core at a time."""
    tables = load_results(path)
    earlier = tables[name].rows if name in tables and tables[name].header == table.header else []
    rows = {row[0]: row for row in [*earlier, *table.rows]}
    _write(tables | {name: Table(table.header, list(rows.values()))}, path)


def _write(tables: dict[str, Table], path: Path) -> None:
    # A row to a line, so that a change reads well as a difference.
    entries = (
        f"{json.dumps(name)}: [\n  " + ",\n  ".join(map(json.dumps, [table.header, *table.rows])) + "\n]"
        for name, table in sorted(tables.items())
    )
    with staged(path) as stand_in:
        stand_in.write_text(f'{{"version": {VERSION}, "tables": {{\n' + ",\n".join(entries) + "\n}}\n")
