import pytest

from pulsegate_tb.catalogue.proofs import PROOFS
from pulsegate_tb.proofs.prover import prove

pytestmark = pytest.mark.proof

BOUNDED = {}
"""The cycles for which a proof holds, if it is not by induction."""


@pytest.mark.parametrize("name", PROOFS)
def test_proof(name, tmp_path):
    assert prove(PROOFS[name], tmp_path) == BOUNDED.get(name), (
        "None means by induction. Add a lemma, or list the proof in BOUNDED and say so in docs/results/verification.md"
    )
