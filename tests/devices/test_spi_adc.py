import numpy as np
import pytest
from amaranth.sim import Simulator

from pulsegate import InputError
from pulsegate_hdl.devices.spi_adc import SpiAdc
from pulsegate_models.devices.ad8232 import Ad8232
from pulsegate_models.devices.digital_front_end import DigitalFrontEndModel, DigitalFrontEndParams
from pulsegate_models.devices.sampler import front_end_words
from pulsegate_models.devices.spi_adc import PROFILES, SpiAdcParams
from pulsegate_models.errors import CheckError
from pulsegate_models.rate.watch import WatchModel, WatchParams
from pulsegate_models.signals import State
from pulsegate_tb.devices.spi_adc import SPI_ADC
from pulsegate_tb.devices.spi_adc.chips import CHIPS
from pulsegate_tb.devices.spi_adc.wires import SpiAdcWires
from pulsegate_tb.sim.pins import PinHarness

each_chip = pytest.mark.parametrize("chip", PROFILES)
# The level at which SCLK idles, and DIN for channel 6, from the data sheets.
FRAMES = {
    "adc128s022": (1, "0011000000000000"),
    "ltc2308": (0, "101110000000"),
    "max11125": (1, f"{0x0804 + 128 * 6:016b}"),
    "mcp3008": (0, "11110" + "0" * 12),
    "mcp3208": (0, "11110" + "0" * 14),
    "ad7476a": (1, "0" * 16),
}


def clock_frames(
    chip,
    *,
    half=500,
    setup=500,
    rest=5000,
    din_lead=None,
    read_after=None,
    idle=None,
    din=None,
    has_defaults=True,
):
    """Four frames to a chip's model, without the controller. Gives DOUT in the last."""
    model, time = CHIPS[chip]([0x2A5], 0 if chip == "ad7476a" else 6), 0
    model.has_defaults = has_defaults
    low, high = half if isinstance(half, tuple) else (half, half)
    idle, din = FRAMES[chip][0] if idle is None else idle, din or FRAMES[chip][1]
    for _ in range(4):
        model.drive(time, 0, idle, 0)
        time, reply, level = time + setup - (0 if idle else low), "", 0
        for bit in map(int, din):
            model.drive(time, 0, 0, level)
            model.drive(time + low - (din_lead or low), 0, 0, level := bit)
            reply += str(model.output(time + (read_after or low)))
            model.drive(time + low, 0, 1, bit)
            time += low + high
        model.drive(time, 0, idle, 0)
        model.drive(time + high, 1, idle, 0)
        time += high + rest
    return reply


@pytest.mark.parametrize(
    ("chip", "reply"),
    [
        ("adc128s022", "0000001010100101"),
        ("ltc2308", "001010100101"),
        ("max11125", "0110001010100101"),
        ("mcp3008", "11111101010100101"),
        ("mcp3208", "1111110001010100101"),
        ("ad7476a", "0000010101001011"),
    ],
)
def test_a_chip_answers_and_an_early_read_is_wrong(chip, reply):
    assert clock_frames(chip) == reply
    assert clock_frames(chip, read_after=10) == reply.translate(str.maketrans("01", "10"))


def test_the_mcp3008_waits_for_its_start_bit():
    assert clock_frames("mcp3008", din="0" * 7 + FRAMES["mcp3008"][1]).endswith("01010100101")


def test_the_max11125_is_wrong_as_the_stock_design_leaves_it():
    assert clock_frames("max11125", has_defaults=False) == f"0110{0x555:012b}"


def test_another_channel_gives_another_code():
    assert not clock_frames("mcp3008", din="11011" + "0" * 12).endswith("1010100101")


@pytest.mark.parametrize(
    ("chip", "fault", "cause"),
    [
        ("adc128s022", {"half": 650}, "runs at 769,231 Hz"),
        ("adc128s022", {"half": 150}, "runs at"),
        ("adc128s022", {"half": (350, 650)}, "duty"),
        ("adc128s022", {"din_lead": 5}, "DIN setup"),
        ("ltc2308", {"rest": 1500}, "CS high time"),
        ("ltc2308", {"half": 12}, "runs at"),
        ("ltc2308", {"half": 15}, "acquisition"),
        ("ltc2308", {"idle": 1}, "idles"),
        ("ltc2308", {"din": "101100000000"}, "unipolar"),
        ("max11125", {"half": 3200}, "runs at"),
        ("max11125", {"half": 400, "rest": 5, "din": "0" * 16}, "manual mode"),
        ("max11125", {"idle": 0}, "idles"),
        ("mcp3008", {"half": 360}, "runs at"),
        ("mcp3008", {"setup": 90, "half": (200, 800)}, "CS setup"),
        ("mcp3008", {"rest": 260}, "CS high time"),
        ("mcp3008", {"half": (900, 100)}, "SCLK pulse"),
        ("mcp3008", {"din": "10110" + "0" * 12}, "differential"),
        ("mcp3208", {"half": 480}, "runs at"),
        ("mcp3208", {"rest": 400}, "CS high time"),
        ("ad7476a", {"half": 30_000}, "runs at"),
        ("ad7476a", {"half": 25, "rest": 10}, "quiet time"),
        ("ad7476a", {"din": "0" * 8}, "ended after 8 of 16"),
    ],
)
def test_a_chip_refuses_to_be_driven_wrongly(chip, fault, cause):
    with pytest.raises(CheckError, match=f"{chip.upper()} at .*{cause}"):
        clock_frames(chip, **fault)


@pytest.mark.parametrize(
    ("chip", "channel"), [(chip, n) for chip in PROFILES for n in ([0] if chip == "ad7476a" else [0, 3, 6])]
)
def test_every_profile_reads_its_chip_at_the_lowest_clock(chip, channel):
    """In Amaranth's simulator, which needs no compiler. The catalogue's variants go further."""
    clock_hz = 1_600_000 if chip == "adc128s022" else 1_000_000
    p = SpiAdcParams(chip=chip, channel=channel, clock_hz=clock_hz, sample_rate=4000)
    codes = [code >> (12 - p.sample_bits) for code in (0xA5C, 0x5A3)]
    core, model, words = SpiAdc(p), CHIPS[chip](codes, channel), []
    outputs = [core.adc.cs_n, core.adc.sclk, *([core.adc.din] if p.has_din else [])]

    async def bench(sim):
        sim.set(core.o.ready, 1)
        for cycle in range((p.discards + 2) * p.period_cycles + 100):
            model.drive(cycle * 1e9 / clock_hz, *map(sim.get, outputs))
            sim.set(core.adc.dout, model.output((cycle + 1) * 1e9 / clock_hz))
            if sim.get(core.o.valid):
                words.append(sim.get(core.o.payload.as_value()))
            await sim.tick()

    simulator = Simulator(core)
    simulator.add_clock(1 / clock_hz)
    simulator.add_testbench(bench)
    simulator.run()
    assert words == codes


@pytest.mark.slow
@pytest.mark.parametrize("clock_hz", [1_000_000, 25_125_000])
def test_the_wires_carry_a_voltage_to_the_stream(clock_hz):
    core = SPI_ADC.configured({"chip": "mcp3208", "channel": 2, "clock_hz": clock_hz})
    wires, samples = SpiAdcWires(core.params, lambda seconds: 30 * seconds), []
    with PinHarness(core, {"o_ready": 1}) as pins:
        while len(samples) < 100:
            pins.run(min(wires.serve(pins), clock_hz), pins.watch([*wires.watched, "o_valid"]))
            samples += [pins["o_sample"]] * pins["o_valid"]
    assert samples == core.params.counts(30e-9 * np.array(wires.chip.starts)).tolist()


@each_chip
def test_sclk_is_legal_at_every_clock(chip):
    slowest, fastest = CHIPS[chip].TIMING.sclk_hz
    for clock_hz in [*range(1_600_000, 13_000_000, 49_999), 25_000_000, 25_125_000, 500_000_000]:
        assert (
            slowest <= clock_hz / 2 / SpiAdcParams(chip=chip, clock_hz=clock_hz).half_sclk_cycles <= fastest
        )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"clock_hz": 1_599_999}, "ADC128S022 needs an SCLK of at least 800,000 Hz"),
        ({"chip": "ad7476a", "channel": 1}, "channel"),
        ({"chip": "mcp3208", "clock_hz": 32_768}, "frame of the MCP3208 takes 45 cycles"),
        ({"chip": "mcp3004"}, "one of adc128s022"),
        ({"full_scale_mv": 3}, "full_scale_mv"),
    ],
)
def test_bad_parameters(settings, cause):
    with pytest.raises(InputError, match=cause):
        SpiAdcParams(**settings)


def test_the_rate_word_is_of_the_true_rate():
    assert (
        SpiAdcParams(chip="mcp3008", clock_hz=1_000_000, sample_rate=3000).rate_word == 1_024_000_000 // 333
    )


def through_the_front_end(chip, millivolts):
    p = SpiAdcParams().changed({"chip": chip})
    counts = p.counts(Ad8232().output(millivolts, 1000).volts)
    return DigitalFrontEndModel(p.front_end).process(front_end_words(p, counts))


@each_chip
def test_a_millivolt_at_the_electrodes_is_a_millivolt_for_the_estimator(chip):
    sine, p = np.sin(2 * np.pi * 5 * np.arange(10_000) / 1000), DigitalFrontEndParams()
    microvolts = p.i.words(sample=(1000 * sine).astype(int), rate=p.rate_word(1000), gain=p.gain_word(1000))
    direct = DigitalFrontEndModel(p).process(microvolts)["code"]
    codes = through_the_front_end(chip, sine)["code"]
    assert codes[1000:].std() == pytest.approx(direct[1000:].std(), rel=0.01)


@each_chip
@pytest.mark.parametrize("sign", [1, -1])
def test_a_saturated_amplifier_is_reported_but_a_tall_beat_is_not(chip, sign):
    def states(wave):
        signal = 0.3 * np.sin(np.arange(6000) / 20)
        signal[3000 : 3000 + len(wave)] += sign * wave
        return WatchModel(WatchParams()).process(through_the_front_end(chip, signal))

    assert State.CLIPPED not in states(4 * np.hanning(160))
    assert State.CLIPPED in states(np.linspace(0, 60, 3000))


@pytest.mark.parametrize("volts", [0, 3.3])
def test_an_input_that_is_stuck_is_a_lead_that_is_off(volts):
    p = SpiAdcParams()
    codes = DigitalFrontEndModel(p.front_end).process(front_end_words(p, p.counts(np.full(8000, volts))))
    assert set(WatchModel(WatchParams()).process(codes)[2:]) == {State.LEAD_OFF}
