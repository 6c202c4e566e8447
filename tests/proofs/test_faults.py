"""A proof fails when its RTL is broken, and when it is empty."""

import importlib
import inspect
from dataclasses import replace

import pytest
from amaranth import Module, Signal

from pulsegate_hdl.streams import StreamCore
from pulsegate_models.dsp import fft
from pulsegate_models.dsp.correlator import CorrelatorParams
from pulsegate_models.dsp.fft import FftParams, TransformParams
from pulsegate_models.dsp.real_fft import RealFftParams
from pulsegate_models.words import Layout
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.catalogue.proofs import DEFAULT_BOUND, PROOFS, handshake_proof
from pulsegate_tb.proofs.handshake import handshake
from pulsegate_tb.proofs.magnitudes import Overflow, correlator_bound, transform_bound
from pulsegate_tb.proofs.prover import Refuted, Unproved, prove

pytestmark = pytest.mark.proof


def plant(monkeypatch, target, right, wrong):
    """Swap a class's methods for those of an edited copy of its module."""
    path, name = target.rsplit(".", 1)
    module = importlib.import_module(f"pulsegate_hdl.{path}")
    source = inspect.getsource(module)
    assert source.count(right) == 1
    copy = {"__name__": module.__name__, "__package__": module.__package__}
    exec(source.replace(right, wrong), copy)
    for method, function in vars(copy[name]).items():
        if inspect.isfunction(function):
            monkeypatch.setattr(getattr(module, name), method, function)
            if function.__code__.co_freevars == ("__class__",):  # Or `super()` would look for the copy.
                function.__closure__[0].cell_contents = getattr(module, name)


# Proof, class, right and wrong text, the claim that a run from reset then breaks, and within how many cycles.
SHALLOW_FAULTS = [
    pytest.param(*fault, id=fault[0])
    for fault in [
        (
            "watch.every-sample/handshake",
            "rate.watch.Watch",
            "m.If(self.o.ready)",
            "m.If(1)",
            "output_holds",
            8,
        ),
        (
            "fft.small/banks",
            "dsp.transform.Transform",
            "self.index.xor()",
            "self.index[1:].xor()",
            "no_write_over_an_unread_word",
            8,
        ),
        (
            "divider.tiny/division",
            "dsp.arithmetic.Divider",
            "trial - self.i",
            "trial - 1 - self.i",
            "so_far",
            8,
        ),
        (
            "square-root.tiny/square_root",
            "dsp.arithmetic.SquareRoot",
            "Const(1, 2)",
            "Const(2, 2)",
            "so_far",
            8,
        ),
        (
            "slope/packing",
            "compress.slope.Slope",
            "eq(oldest + waiting)",
            "eq(oldest + waiting + 1)",
            "ring2",
            4,
        ),
        (
            "threshold.tiny/threshold_sum",
            "compress.threshold.Threshold",
            "(p.window - 1).bit_length()",
            "1",
            "sum_is_exact",
            8,
        ),
        (
            "ltc1282.odd-clock/adc_strobes",
            "devices.ltc1282.Ltc1282",
            "eq(select > 0)",
            "eq(0)",
            "rd_falls_after_cs",
            6,
        ),
        (
            "axi-stream/axi_stream",
            "bus.axi_stream.AxiStreamCore",
            "m.If(sink.ready | ~sink.valid)",
            "m.If(sink.ready | ~sink.valid | spare_full)",
            "m_axis_holds|core_input_holds",
            12,
        ),
        (
            "axi-lite/axi_lite",
            "bus.adapters.AxiLiteSlave",
            "read_answered & ~self.s_axi_rready",
            "read_answered & ~self.s_axi_bready",
            "r_holds|one_response_for_each_ar",
            8,
        ),
        (
            "wishbone/wishbone",
            "bus.adapters.WishboneSlave",
            "block.done & block.request",
            "block.done",
            "ack_only_within_cyc_and_stb",
            6,
        ),
        (
            "avalon/avalon",
            "bus.registers.RegisterBlock",
            "acting = decoded & self.request",
            "acting = (decoded | acted) & self.request",
            "only_on_request",
            6,
        ),
    ]
]


@pytest.mark.parametrize(("name", "target", "right", "wrong", "claim", "cycles"), SHALLOW_FAULTS)
def test_a_fault_is_refuted(name, target, right, wrong, claim, cycles, monkeypatch, tmp_path):
    plant(monkeypatch, target, right, wrong)
    with pytest.raises(Refuted, match=claim):
        prove(replace(PROOFS[name], depth=cycles), tmp_path)
    assert (tmp_path / "job" / "engine_0" / "trace.vcd").exists()


@pytest.mark.parametrize(
    ("name", "target", "right", "wrong", "claim"),
    [
        (
            "fft.small/banks",
            "dsp.transform.Transform",
            "self.index | Mux(self.bank == bank, 0, span)",
            "self.index | Mux(bank, span, 0)",
            "operands|results|unread",
        ),
        (
            "fft.small/banks",
            "dsp.transform.Transform",
            "m.If(done & writer.at_end)",
            "m.If(done)",
            "fft_between",
        ),
        (
            "cs-encoder/encoder_sums",
            "compress.sensing.SensingEncoder",
            "read.data + term",
            "(read.data + term)[:14].as_signed()",
            "sum_",
        ),
        ("tracker/tracker_sum", "rate.tracker.Tracker", "2 * LENGTH_BITS", "37", "sum_fits"),
        (
            "envelope/envelope_sum",
            "rate.envelope.Envelope",
            "total = register(signed(CLEANED.bits + growth",
            "total = register(signed(CLEANED.bits + growth - 2",
            "sum_fits|so_far",
        ),
        (
            "fft.small/banks",
            "dsp.transform.Transform",
            " | _top_bits(butterfly.lower, done)",
            "",
            "large_word_is_noted",
        ),
        (
            "correlator.every-sample/correlator_mean",
            "dsp.correlator.Correlator",
            "range(self.params.window << len(sample))",
            "range(self.params.window << len(sample) - 1)",
            "sum_is_exact|mean_is_exact",
        ),
        (
            "correlator.every-sample/correlator_mean",
            "dsp.correlator.Correlator",
            ".as_signed())[1:].as_signed()",
            ".as_signed())[1:15].as_signed()",
            "centred_sample_fits",
        ),
        (
            "rice/means",
            "compress.predictor._Channel",
            '"slow", bits + k.MEAN_FRACTION',
            '"slow", bits + k.MEAN_FRACTION - 1',
            "slow0_is_exact",
        ),
        (
            "range/means",
            "compress.predictor.Predictor",
            "self._bits + k.MEAN_FRACTION + 1",
            "self._bits + k.MEAN_FRACTION",
            "expected0_is_exact",
        ),
        (
            "wavelet/no_overflow",
            "compress.wavelet.Wavelet",
            "p.sample_bits + k.BANDS.bit_length()",
            "p.sample_bits + 2",
            "band_step_is_exact",
        ),
        (
            "rice/weights",
            "compress.predictor.Predictor",
            "[: k.STEP_SHIFT + 2]",
            "[: k.STEP_SHIFT + 1]",
            "step_is_exact",
        ),
        (
            "lcd/lcd_syncs",
            "devices.lcd_timing.LcdTiming",
            "Mux(odd, midway, line_starts)",
            "line_starts",
            "vsync_period",
        ),
        (
            "lcd/lcd_syncs",
            "devices.lcd_timing.LcdTiming",
            "clock == p.line_clocks - 1",
            "clock == p.line_clocks - 2",
            "clock",
        ),
        (
            "video/video_timing",
            "video.timing.VideoTiming",
            "k.HSYNC_COLUMNS.stop + LEAD - 1",
            "k.HSYNC_COLUMNS.stop + LEAD",
            "hsync_period",
        ),
    ],
    ids=[
        "one-bank",
        "early-stage",
        "encoder",
        "tracker",
        "envelope",
        "not-halved",
        "window-sum",
        "centring",
        "mean",
        "expected",
        "band-step",
        "step",
        "vsync",
        "hsync",
        "video",
    ],
)
def test_a_fault_far_from_reset_stops_the_induction(name, target, right, wrong, claim, monkeypatch, tmp_path):
    plant(monkeypatch, target, right, wrong)
    with pytest.raises((Unproved, Refuted), match=f"false.*({claim}).*; see"):
        prove(PROOFS[name], tmp_path)


def test_a_frame_of_the_wrong_sample_stops_the_induction(monkeypatch, tmp_path):
    plant(monkeypatch, "compress.slope.Slope", "frame.eq(Cat(sample, ", "frame.eq(Cat(read.data, ")
    with pytest.raises((Unproved, Refuted), match="frame_decodes_to_the_oldest_samples"):
        prove(replace(PROOFS["slope/packing"], depth=1, y2sat=False), tmp_path)


@pytest.mark.parametrize(
    ("bound", "params"),
    [
        (transform_bound, FftParams()),
        (transform_bound, RealFftParams()),
        (correlator_bound, CorrelatorParams()),
    ],
    ids=["fft", "real-fft", "correlator"],
)
@pytest.mark.parametrize("fault", ["halving too late", "stretching twiddles", "wider input"])
def test_a_fault_breaks_the_bound_on_magnitudes(bound, params, fault, monkeypatch):
    if fault == "halving too late":
        monkeypatch.setattr(fft, "SAFE_HEADROOM", fft.SAFE_HEADROOM - 1)
    elif fault == "stretching twiddles":
        right = TransformParams.twiddles.func
        monkeypatch.setattr(TransformParams, "twiddles", property(lambda p: (right(p)[0], 2 * right(p)[1])))
    else:
        wider = {name: replace(field, bits=field.bits + 1) for name, field in params.i.items()}
        monkeypatch.setattr(type(params), "i", Layout(**wider))
    with pytest.raises(Overflow, match="a butterfly's result may reach"):
        bound(params)


def test_an_empty_proof_is_refused(tmp_path):
    def never_stalled(design):
        handshake(design)
        design.assume("always_ready", design.core.o.ready)

    with pytest.raises(Unproved, match="does not reach stalled_word_moves"):
        prove(replace(PROOFS["divider/handshake"], claims=never_stalled), tmp_path)


class Squarer(StreamCore):
    """Its payload holds only because the source's does, and through a real multiplier."""

    def elaborate(self, platform):
        m, radicand = Module(), self.i.payload.radicand
        m.d.comb += [self.o.valid.eq(self.i.valid), self.i.ready.eq(self.o.ready)]
        m.d.comb += self.o.payload.root.eq(radicand[:4] * radicand[:4])
        return m


class Twins(Squarer):
    """Right only because two counters agree, which the induction cannot know."""

    def elaborate(self, platform):
        m, one, other = super().elaborate(platform), Signal(8), Signal(8)
        m.d.sync += [one.eq(one + 1), other.eq(other + 1)]
        m.d.comb += self.o.payload.root.eq(one[-1] ^ other[-1])
        return m


@pytest.mark.parametrize(("rtl", "cycles"), [(Squarer, None), (Twins, DEFAULT_BOUND)])
def test_a_new_core_gets_its_handshake_proved(rtl, cycles, tmp_path):
    core = replace(CORES["square-root"], name="new", rtl=rtl, handshake=None)
    assert prove(handshake_proof(core), tmp_path) == cycles
