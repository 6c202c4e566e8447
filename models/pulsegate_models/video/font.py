"""The screen's two fonts: figures built from tiles of 16 x 16 pixels, and letters built from dots."""

import numpy as np
from numpy.typing import NDArray

TILE = 16
FIGURE_COLUMNS, FIGURE_ROWS = 4, 7
LETTER_DOTS = 8
"""Across and down, with the space that parts it from the next."""
DOT_WIDTH, DOT_HEIGHT = 2, 4
HEART = "♥"
DISCS, WEDGES = "◜◝◟◞", "◢◣◥◤"
"""Quarter discs and half squares. Both lack the top left, top right, bottom left and bottom right corner in turn."""


def _glyphs(names: str, drawing: str) -> dict[str, tuple[str, ...]]:
    rows = [line.split() for line in drawing.strip().splitlines()]
    return dict(zip(names, zip(*rows, strict=True), strict=True))


FIGURES = _glyphs(
    f"0123456789-{HEART} ",
    """
    ◜##◝ .◢#. ◜##◝ ◜##◝ #..# #### ◜##◝ #### ◜##◝ ◜##◝ .... .... ....
    #..# .##. #..# #..# #..# #... #..# ...# #..# #..# .... .... ....
    #..# ..#. ..◢# ...# #..# #... #... ..◢# #..# #..# .... ◜◝◜◝ ....
    #..# ..#. .◢#◤ .### #..# ###◝ ###◝ .◢#◤ #### ◟### #### ◥##◤ ....
    #..# ..#. ◢#◤. ...# ◟### ...# #..# .#◤. #..# ...# .... .◥◤. ....
    #..# ..#. #◤.. #..# ...# #..# #..# .#.. #..# #..# .... .... ....
    ◟##◞ ..#. #### ◟##◞ ...# ◟##◞ ◟##◞ .#.. ◟##◞ ◟##◞ .... .... ....
    """,
)
LETTERS = _glyphs(
    " ABCDEFGIL",
    """
    ....... .#####. ######. .#####. #####.. ####### ####### .#####. .###### ##.....
    ....... ##...## ##...## ##...## ##..##. ##..... ##..... ##...## ...##.. ##.....
    ....... ##...## ##...## ##..... ##...## ##..... ##..... ##..... ...##.. ##.....
    ....... ####### ######. ##..... ##...## ######. ######. ##.#### ...##.. ##.....
    ....... ##...## ##...## ##..... ##...## ##..... ##..... ##...## ...##.. ##.....
    ....... ##...## ##...## ##...## ##..##. ##..... ##..... ##...## ...##.. ##.....
    ....... ##...## ######. .#####. #####.. ####### ##..... .#####. .###### #######
    """,
) | _glyphs(
    "MNOPRSTYZUVW",
    """
    ##...## ##...## .#####. ######. ######. .#####. .###### .##..## ####### ##...## ##...## ##...##
    ###.### ###..## ##...## ##...## ##...## ##...## ...##.. .##..## ....##. ##...## ##...## ##...##
    ####### ####.## ##...## ##...## ##...## ##..... ...##.. .##..## ...##.. ##...## ##...## ##...##
    ##.#.## ##.#### ##...## ######. ######. .#####. ...##.. ..####. ..##... ##...## ##...## ##.#.##
    ##...## ##..### ##...## ##..... ##.##.. .....## ...##.. ...##.. .##.... ##...## .##.##. #######
    ##...## ##...## ##...## ##..... ##..##. ##...## ...##.. ...##.. ##..... ##...## ..###.. ###.###
    ##...## ##...## .#####. ##..... ##...## .#####. ...##.. ...##.. ####### .#####. ...#... ##...##
    """,
)


def tile_pixels(tile: str) -> NDArray[np.bool_]:
    # The middle of each pixel, from the corner that a disc or a wedge is built on.
    up, left = np.mgrid[TILE:0:-1, TILE:0:-1] - 0.5
    if tile in DISCS:
        lit, corner = np.hypot(up, left) <= TILE, DISCS.index(tile)
    elif tile in WEDGES:
        lit, corner = up + left <= TILE, WEDGES.index(tile)
    else:
        return np.full((TILE, TILE), tile == "#")
    return lit[:: -1 if corner & 2 else 1, :: -1 if corner & 1 else 1]


def figure_pixels(figure: str) -> NDArray[np.bool_]:
    return np.block([[tile_pixels(tile) for tile in row] for row in FIGURES[figure]])


def text_pixels(text: str) -> NDArray[np.bool_]:
    dots = np.hstack([np.pad([[dot == "#" for dot in row] for row in LETTERS[c]], (0, 1)) for c in text])
    return dots.repeat(DOT_HEIGHT, axis=0).repeat(DOT_WIDTH, axis=1)
