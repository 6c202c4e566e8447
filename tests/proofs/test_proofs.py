import pytest

from pulsegate_tb.catalogue import CORES
from pulsegate_tb.catalogue.proofs import PROOFS
from pulsegate_tb.core import Core
from pulsegate_tb.proofs.prover import prove

QUICK = {
    *(f"{name}/handshake" for name, core in CORES.items() if isinstance(core, Core)),
    "fft.small/banks",
    "divider.tiny/division",
    "cs-encoder/encoder_sums",
    "correlator.every-sample/correlator_mean",
    "rice/means",
    "rice/weights",
    "ltc1282/adc_strobes",
    "lcd/lcd_syncs",
    "video/video_timing",
    "axi-stream/axi_stream",
    "axi-lite/axi_lite",
    "wishbone/wishbone",
    "avalon/avalon",
}
BOUNDED = {}
"""The cycles for which a proof holds, if it is not by induction."""


@pytest.mark.parametrize(
    "name", [*sorted(QUICK), *(pytest.param(n, marks=pytest.mark.deep) for n in PROOFS if n not in QUICK)]
)
def test_proof(name, tmp_path):
    assert prove(PROOFS[name], tmp_path) == BOUNDED.get(name), (
        "None means by induction. Add a lemma, or list the proof in BOUNDED and say so in docs/results/verification.md"
    )
