"""Streams that are cut into blocks by a `last` flag."""

from collections.abc import Callable

import numpy as np

from ..core import StreamParams
from ..words import Ints, Words


def by_blocks(params: StreamParams, table: Ints, convert: Callable[[Ints, bool], Ints]) -> Words:
    """The words of `o` for a core whose streams each have a value and `last`.

    `convert` gets the values of a block, and whether it ends. The final block may be unfinished, or empty.
    """
    (taken,), (given,) = (layout.keys() - {"last"} for layout in (params.i, params.o))
    words, pieces = params.i.from_table(table), []
    for block in np.split(words, np.flatnonzero(words["last"]) + 1):
        ends = bool(block["last"][-1:].any())
        pieces.append(params.o.words(**{given: convert(block[taken].copy(), ends)}))
        pieces[-1]["last"][-1:] = ends
    return np.concatenate(pieces)
