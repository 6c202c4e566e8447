"""Streams that are cut into blocks by a `last` flag."""

import numpy as np

from ..words import Ints


def split_after_last(table: Ints) -> list[Ints]:
    """Rows whose final column is `last`, cut into blocks. The final block may be unfinished, or empty."""
    return np.split(table, np.flatnonzero(table[:, -1]) + 1)


def with_last(values: Ints, ends: bool) -> Ints:
    table = np.column_stack([values, np.zeros_like(values)])
    table[-1:, 1] = ends
    return table
