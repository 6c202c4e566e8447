"""What some cases leave untried in a program, and whether they keep the ranges that only simulation checks."""

from pulsegate_hdl.sequencer.assembler import Image
from pulsegate_hdl.sequencer.instructions import Op
from pulsegate_tb.core import ProgramClaims
from pulsegate_tb.programs.interpreter import Profile

from .intervals import is_within
from .ranges import asserted_at, describe

_BRANCHES = range(Op.JUMP_NEGATIVE, Op.JUMP)


def count_branches(image: Image) -> int:
    return sum(origin.op in _BRANCHES for origin in image.origins)


def untried(image: Image, profile: Profile) -> list[str]:
    """Each instruction that never ran, and each branch that went one way only."""
    found = []
    for at, (went_on, jumped) in enumerate(profile.ways):
        if not went_on + jumped:
            found.append(f"{describe(image, at)} never ran")
        elif image.origins[at].op in _BRANCHES and not went_on * jumped:
            found.append(f"{describe(image, at)} {'always' if jumped else 'never'} jumped")
    return found


def outside_asserted_ranges(image: Image, claims: ProgramClaims, profile: Profile) -> list[str]:
    return [
        f"{describe(image, at)} had values from {least} to {most}"
        for at, (least, most) in enumerate(profile.extremes)
        if least <= most and not is_within((least, most), asserted_at(image, claims, at))
    ]
