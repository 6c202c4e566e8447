"""The interleaver's model against the paper's matrix, and the loss channel against its statistics."""

import numpy as np
import pytest

from pulsegate import InputError
from pulsegate.node.radio import PacketLoss
from pulsegate_models.node.interleaver import InterleaverModel, InterleaverParams


@pytest.mark.parametrize(
    ("segment", "step", "segments"), [(128, 3, 5), (125, 3, 5), (2, 2, 1), (16, 1, 16), (512, 7, 2)]
)
def test_packets_are_the_columns_of_the_subsampled_segments(segment, step, segments):
    p = InterleaverParams(segment=segment, step=step, segments=segments)
    signal = np.arange(1, 2 * p.block + 2)
    out = InterleaverModel(p).process(p.i.words(sample=signal, last=signal == signal[-1]))
    blocks = np.pad(signal, (0, p.block - 1)).reshape(3, segments, segment)
    packets = blocks[:, :, ::step].transpose(0, 2, 1)[:, p.order]
    assert sorted(p.order) == list(range(p.columns))
    np.testing.assert_array_equal(out["sample"], packets.ravel())
    np.testing.assert_array_equal(signal[p.positions], packets[0])
    np.testing.assert_array_equal(np.flatnonzero(out["last"]) + 1, packets[0].size * np.arange(1, 4))


def test_the_order_is_the_documented_shuffle():
    """Nodes and receivers of different releases must agree on it."""
    order, state = list(range(42)), 4 * 0x9E3779B1 % 2**32
    for top in range(41, 0, -1):
        state ^= state << 13 & 0xFFFFFFFF
        state ^= state >> 17
        state ^= state << 5 & 0xFFFFFFFF
        other = state % (top + 1)
        order[top], order[other] = order[other], order[top]
    assert InterleaverParams(segment=125, seed=3).order.tolist() == order


@pytest.mark.parametrize("segment", [125, 128])
def test_no_burst_of_five_takes_four_neighbouring_columns(segment):
    for burst in np.lib.stride_tricks.sliding_window_view(InterleaverParams(segment=segment).order, 5):
        ordered = np.sort(burst)
        assert min(ordered[3:] - ordered[:2]) > 3


@pytest.mark.parametrize(
    ("share", "burst", "run"), [(0.2, 5, 5), (0.2, 1, 1.25), (0.05, 2, 2), (0.6, 5, 5), (0.75, 2, 4)]
)
def test_loss_has_the_share_and_the_runs_asked_for(share, burst, run):
    lost = PacketLoss(share, burst).lost(100_000)
    runs = np.count_nonzero(np.diff(lost.astype(int), prepend=0) == 1)
    assert lost.mean() == pytest.approx(share, rel=0.05)
    assert lost.sum() / runs == pytest.approx(run, rel=0.05)


def test_loss_of_none_and_of_all():
    assert not PacketLoss(0, 5).lost(500).any()
    assert PacketLoss(1, 5).lost(500).all()


def test_loss_depends_on_the_seed_and_not_on_the_split():
    whole, split = PacketLoss(0.3, 4, seed=7).lost(300), PacketLoss(0.3, 4, seed=7)
    np.testing.assert_array_equal(np.concatenate([split.lost(n) for n in (0, 1, 99, *[2] * 100)]), whole)
    assert (PacketLoss(0.3, 4, seed=8).lost(300) != whole).any()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ((20,), "share"),
        ((np.nan,), "share"),
        (("0.2",), "share"),
        ((0.2, 0.5), "burst"),
        ((0.2, 2, -1), "seed"),
    ],
)
def test_bad_loss_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        PacketLoss(*values)
