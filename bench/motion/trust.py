"""How far a named gesture can be trusted: with every class taught, and with each left out in turn."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from pulsegate.motion.recogniser import Recogniser

from .archive import Labelled
from .made_up import FS

MOST_UNTAUGHT, MOST_WRONG = 10, 3


class Trust(NamedTuple):
    """Counts of files. One is right if it is given one gesture, its own."""

    files: int
    right: int
    wrong: int
    untaught: int
    """Given any name while their own class was left out."""

    @property
    def percent_found(self) -> float:
        return 100 * self.right / self.files

    @property
    def percent_wrong(self) -> float:
        """Of the answers."""
        return 100 * self.wrong / max(self.right + self.wrong, 1)

    @property
    def percent_untaught(self) -> float:
        return 100 * self.untaught / self.files


def _answers(examples: Labelled, tried: Labelled, min_score: float | None) -> Iterable[str]:
    recogniser = Recogniser(examples, FS, with_muscle=False, min_score=min_score)
    for label, motion in tried:
        names = [found.gesture for found in recogniser.find(motion)]
        yield "right" if names == [label] else "wrong" if names else "none"


def trust(examples: Labelled, tried: Labelled, min_score: float | None = None) -> Trust:
    taught, untaught = Counter(_answers(examples, tried, min_score)), Counter[str]()
    for label in dict.fromkeys(label for label, _ in tried):
        others = [case for case in examples if case[0] != label]
        untaught.update(_answers(others, [case for case in tried if case[0] == label], min_score))
    return Trust(len(tried), taught["right"], taught["wrong"], untaught["wrong"])
