"""The shipped constraints against amaranth-boards, Terasic's DE2 table and the wiring in the docs."""

import csv
import re
from pathlib import Path

import pytest
from amaranth.build import Subsignal
from amaranth_boards.de0_cv import DE0CVPlatform
from amaranth_boards.de0nano import DE0NanoPlatform
from amaranth_boards.de10_nano import DE10NanoPlatform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.tang_nano_9k import TangNano9kPlatform
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from pulsegate.fpga import board_names
from pulsegate.fpga.boards import BOARDS
from pulsegate.fpga.constraints import constraints_for
from pulsegate.fpga.designs import DESIGNS
from pulsegate.fpga.project import plan_project

HERE = Path(__file__).parent
PLATFORMS = {
    "icebreaker": ICEBreakerPlatform,
    "ulx3s": ULX3S_85F_Platform,
    "de0-nano": DE0NanoPlatform,
    "de0-cv": DE0CVPlatform,
    "de10-nano": DE10NanoPlatform,
}
WITH_AN_LTC1282 = [name for name, board in BOARDS.items() if not board.usual_adc]
VARIANTS = [(name, choice) for name in WITH_AN_LTC1282 for choice in BOARDS[name].choices or [None]]


def bus(name, bits):
    return [f"{name}[{bit}]" for bit in range(bits)]


ADC = [*bus("adc_data", 12), "adc_cs_n", "adc_rd_n", "adc_busy_n"]
LCD = [*bus("lcd_data", 8), "lcd_hsync", "lcd_vsync", "lcd_dclk"]
LCD += ["lcd_setup_clock", "lcd_setup_data", "lcd_setup_enable_n"]
DIGITS = [*bus("segments_n", 7), *bus("digit_n", 6)]


def wired(ports, connector, places):
    return {port: connector[str(place)] for port, place in zip(ports, places, strict=True)}


def terasic_header(header):
    return wired(ADC, header, range(13, 28)) | wired(LCD, header, [*range(31, 41), 28, 5, 6, 7])


def resource(platform, name, number=0, part=None):
    item = next(item for item in platform.resources if (item.name, item.number) == (name, number))
    io = next(io for io in item.ios if not isinstance(io, Subsignal) or io.name == part)
    return io.ios[0] if part else io


def by_place(signals):
    """Places 11, 12, 29 and 30 of a Terasic header carry power."""
    places = [str(place) for place in range(1, 41) if place not in (11, 12, 29, 30)]
    return dict(zip(places, signals, strict=True))


def header(platform, number):
    # The rows of the DE0-Nano's GPIO 1 run together in amaranth-boards.
    return by_place(re.findall(r"[A-Z]+\d+", " ".join(platform.connectors[number].mapping.values())))


def expected_pins(name, choice):
    platform = PLATFORMS[name]

    def pin(*which):
        return resource(platform, *which).names[0]

    def with_polarity(port, *which):
        # amaranth-boards has the DE0-CV's LEDs lit by a low level; they are lit by a high one.
        inverted = resource(platform, *which).invert and (name, which[0]) != ("de0-cv", "led")
        return {port + "_n" * inverted: pin(*which)}

    shown, fault = (("led_g",), ("led_r",)) if name == "icebreaker" else (("led", 0), ("led", 1))
    pins = {"osc": pin(platform.default_clk)} | with_polarity("reset", "button")
    pins |= with_polarity("led_shown", *shown) | with_polarity("led_fault", *fault)
    if name in ("icebreaker", "ulx3s"):
        pins |= {"uart_rx": pin("uart", 0, "rx"), "uart_tx": pin("uart", 0, "tx")}
    if name == "icebreaker":
        pmods = [platform.connectors[n].mapping[str(p)] for n in (0, 1) for p in (1, 2, 3, 4, 7, 8, 9, 10)]
        pins |= dict(zip({"adc": ADC, "lcd": LCD, "digits": DIGITS}[choice], pmods, strict=False))
        return pins | ({"show_raw": platform.connectors[2].mapping["9"]} if choice == "lcd" else {})
    pins["show_raw"] = pin("switch")
    if name == "ulx3s":
        places = [f"{n}{side}" for n in range(28) for side in "+-"]
        used = places[:15] + places[42:] + places[15:22] + places[36:42]
        # amaranth-boards describes v3.0, whose EN pin is GPIO0 from v3.1 on.
        pins |= {"unread_gpio0_v30": pin("esp32", 0, "gpio0"), "unread_gpio0_v31": pin("esp32", 0, "en")}
        return pins | wired(ADC + LCD + DIGITS, platform.connectors[0].mapping, used)
    pins |= terasic_header(header(platform, 0)) | wired(["uart_rx", "uart_tx"], header(platform, 0), [9, 10])
    if name == "de0-cv":
        segments = [pin("display_7seg", digit, segment) for digit in range(6) for segment in "abcdefg"]
        return pins | dict(zip(bus("segments_n", 42), segments, strict=True))
    return pins | wired(DIGITS, header(platform, 1), range(13, 26))


@pytest.mark.parametrize(("name", "choice"), [variant for variant in VARIANTS if variant[0] != "de2"])
def test_pins_and_clock_agree_with_amaranth_boards(name, choice):
    platform, board = PLATFORMS[name], BOARDS[name]
    constraints = constraints_for(board, peripheral=choice)
    assert constraints.pins == expected_pins(name, choice)
    oscillator = next(item for item in platform.resources if item.name == platform.default_clk)
    assert constraints.osc_hz == oscillator.clock.frequency
    assert board.device.startswith(platform.device)
    assert platform.package in board.device
    assert name == "icebreaker" or platform.speed in board.device[-7:]


def test_the_help_names_every_board():
    assert board_names() == sorted(BOARDS)


def test_de2_pins_agree_with_the_boards_table():
    with (HERE / "de2_pins.csv").open() as file:
        table = {row["signal"]: row["pin"] for row in csv.DictReader(file)}
    signals = {"osc": "CLOCK_50", "reset_n": "KEY[0]", "show_raw": "SW[0]", "led_shown": "LEDG[0]"}
    signals |= {"led_fault": "LEDG[1]", "uart_rx": "UART_RXD", "uart_tx": "UART_TXD"}
    signals |= {f"segments_n[{bit}]": f"HEX{bit // 7}[{bit % 7}]" for bit in range(42)}
    signals |= terasic_header(by_place(bus("GPIO_0", 36)))
    assert constraints_for(BOARDS["de2"]).pins == {port: table[signal] for port, signal in signals.items()}


@pytest.mark.parametrize(("name", "choice"), VARIANTS)
def test_every_port_of_the_top_has_a_pin_of_its_own(name, choice, small_designs):
    board = BOARDS[name]
    project = plan_project(board, board.device, constraints_for(board, peripheral=choice), DESIGNS["monitor"])
    top = project.netlists["pulsegate.v"].partition("\nend\n")[0]
    ports = re.findall(r"wire width (\d+) (?:in|out)put \d+ +\\(\w+)", top)
    bits = [bit for width, port in ports for bit in (bus(port, int(width)) if width != "1" else [port])]
    pins = project.constraints.pins
    assert sorted(bits) == sorted(pins)
    assert len(set(pins.values())) == len(bits)
    present = {peripheral for peripheral, there in project.fit.peripherals.items() if there}
    assert present == ({"uart", choice} if choice else {"uart", "adc", "lcd", "digits"})


SPI = ["adc_cs_n", "adc_dout", "adc_din", "adc_sclk", *bus("adc_lead_off", 2)]


def pins_of(name, start, **choices):
    pins = constraints_for(BOARDS[name], **choices).pins
    return {port: pin for port, pin in pins.items() if port.startswith(start)}


@pytest.mark.parametrize("name", WITH_AN_LTC1282)
def test_an_spi_adc_takes_pins_of_the_ltc1282(name):
    parallel = constraints_for(BOARDS[name]).pins
    places = [6, 4, 2, 0, 1, 3] if name == "ulx3s" else range(6)
    expected = {port: parallel[ADC[place]] for port, place in zip(SPI, places, strict=True)}
    assert pins_of(name, "adc_", adc="mcp3008") == expected
    del expected["adc_din"]
    assert pins_of(name, "adc_", adc="ad7476a") == expected


@pytest.mark.parametrize(("name", "spi"), [("ulx3s", "adc"), ("de0-nano", "spi_adc"), ("de10-nano", "spi")])
def test_onboard_adcs_agree_with_amaranth_boards(name, spi):
    # amaranth-boards 0.0.21 swaps the DE0-Nano's data pins, against FPGAcademy's manual and litex-boards.
    data = ("copi", "cipo") if name == "de0-nano" else ("cipo", "copi")
    expected = [resource(PLATFORMS[name], spi, 0, part).names[0] for part in ("cs", *data, "clk")]
    on_header = pins_of(name, "adc_", adc="mcp3008")
    assert pins_of(name, "adc_", adc="onboard") == on_header | dict(zip(SPI, expected, strict=False))


def test_the_ulx3s_sets_the_pulls_that_three_wires_need():
    constraints = constraints_for(BOARDS["ulx3s"], adc="onboard")
    pulls = dict(re.findall(r'PORT "(.*)".*PULLMODE=(\w+)', constraints.texts[".lpf"]))
    assert constraints.pins["unread_channel_0"] == ULX3S_85F_Platform.connectors[0].mapping["14-"]
    ports = ("unread_channel_0", "adc_dout", *bus("adc_lead_off", 2))
    assert [pulls[port] for port in ports] == ["NONE", "UP", "DOWN", "DOWN"]


def test_the_de0_nano_asks_for_no_pull_up_on_its_clock_input():
    assert "ON -to adc_dout" not in constraints_for(BOARDS["de0-nano"], adc="onboard").texts[".qsf"]


def test_the_tang_nanos_pins_agree_with_amaranth_boards():
    def pins(*which):
        io = resource(TangNano9kPlatform, *which)
        return [*io.p.names, *io.n.names] if hasattr(io, "p") else io.names

    constraints = constraints_for(BOARDS["tang-nano-9k"])
    own = {"osc": ["clk27"], "led_shown_n": ["led", 0], "led_fault_n": ["led", 1]}
    own |= {"uart_rx": ["uart", 0, "rx"], "uart_tx": ["uart", 0, "tx"]}
    expected = {port: pins(*which)[0] for port, which in own.items()} | dict(
        zip(SPI, ["25", "26", "27", "28", "29", "30"], strict=True)
    )
    expected |= zip(["tmds_clock", "tmds_clock_n"], pins("hdmi", 0, "clk"), strict=True)
    expected |= zip(bus("tmds_data", 3) + bus("tmds_data_n", 3), pins("hdmi", 0, "d"), strict=True)
    assert constraints.pins == expected | {"reset_n": "4"} and "4" in pins("button", 0) + pins("button", 1)
    assert (constraints.osc_hz, BOARDS["tang-nano-9k"].device) == (27_000_000, TangNano9kPlatform.part)
    # amaranth-boards has these at 3.3 V, against litex-boards and Apicula's examples.
    low = re.findall(r'"(\w+)" IO_TYPE=LVCMOS18', constraints.texts[".cst"])
    assert low == ["reset_n", "led_shown_n", "led_fault_n"]


def test_the_basys_3s_pins_agree_with_digilents_table():
    """litex-boards has the same pins."""
    table = {"osc": "W5", "reset": "U18", "freeze": "V17", "led_shown": "U16", "led_fault": "E19"}
    table |= {
        "uart_rx": "B18",
        "uart_tx": "A18",
        "vga_hsync": "P19",
        "vga_vsync": "R19",
        "vauxp6": "J3",
        "vauxn6": "K3",
    }
    buses = {"segments_n": "W7 W6 U8 V8 U5 V5 U7", "digit_n": "U2 U4 V4 W4", "adc_lead_off": "H1 K2"}
    buses |= {"vga_red": "G19 H19 J19 N19", "vga_green": "J17 H17 G17 D17", "vga_blue": "N18 L18 K18 J18"}
    table |= {f"{port}[{bit}]": pin for port, pins in buses.items() for bit, pin in enumerate(pins.split())}
    assert constraints_for(BOARDS["basys3"]).pins == table


@pytest.mark.parametrize("name", ["tang-nano-9k", "basys3"])
def test_the_other_boards_have_every_pin_of_the_node(name):
    monitor, node = (constraints_for(BOARDS[name], pin_set=pins).pins for pins in (None, "node"))
    kept = {
        port.replace("shown", "status"): pin
        for port, pin in monitor.items()
        if re.match("osc|reset|led_", port)
    }
    assert node.keys() == {*kept, *NODE} and kept.items() <= node.items()


def test_video_pins_agree_with_amaranth_boards():
    def socket(port, *which):
        io = resource(*which)
        names = getattr(io, "p", io).names
        return dict(zip(bus(port, len(names)) if len(names) > 1 else [port], names, strict=True))

    vga = {}
    for port, part in {"red": "r", "green": "g", "blue": "b", "hsync": "hs", "vsync": "vs"}.items():
        vga |= socket(f"vga_{port}", DE0CVPlatform, "vga", 0, part)
    assert pins_of("de0-cv", "vga_", display="vga") == vga
    lanes = socket("tmds_data", ULX3S_85F_Platform, "hdmi", 0, "d")
    lanes |= socket("tmds_clock", ULX3S_85F_Platform, "hdmi", 0, "clk")
    assert pins_of("ulx3s", "tmds_", display="dvi") == lanes


def test_the_dvi_pmod_leaves_pmod_2_to_the_adc():
    first, second, third = (connector.mapping for connector in ICEBreakerPlatform.connectors)
    places = (1, 2, 3, 4, 7, 8, 9, 10)
    # The 12-bit Pmod's own labels, as in icebreaker-verilog-examples.
    on_first = "red[3] red[1] green[3] green[1] red[2] red[0] green[2] green[0]"
    on_second = "blue[3] clock blue[0] hsync blue[2] blue[1] enable vsync"
    expected = wired(SPI, third, places[:6])
    for labels, pmod in ((on_first, first), (on_second, second)):
        expected |= wired([f"dvi_{label}" for label in labels.split()], pmod, places)
    assert pins_of("icebreaker", ("adc_", "dvi_"), adc="mcp3208", display="dvi") == expected


@pytest.mark.parametrize("name", ["ulx3s", "de2", "de0-cv"])
def test_freeze_takes_the_switch_of_show_raw(name):
    board = BOARDS[name]
    assert (
        constraints_for(board, display=board.video).pins["freeze"] == constraints_for(board).pins["show_raw"]
    )


NODE = [f"ads_{pin}" for pin in ("cs_n", "sclk", "din", "dout", "drdy_n", "reset_n")]
NODE += ["uart_rx", "uart_tx", "radio_on", "buzzer", "button_n", "usb_n", "charged_n", "charge_on"]
NODE += ["battery_low_n", "battery_hot_n"]


@pytest.mark.parametrize("name", WITH_AN_LTC1282)
def test_the_node_takes_the_place_of_the_adc(name):
    monitor, node = (constraints_for(BOARDS[name], pin_set=pins) for pins in (None, "node"))
    kept = {port: pin for port, pin in monitor.pins.items() if re.match("osc|reset|led_|unread", port)}
    expected = {port.replace("shown", "status"): pin for port, pin in kept.items()}
    if name == "icebreaker":
        after_the_adc = ICEBreakerPlatform.connectors[1].mapping["10"]
    else:
        after_the_adc = monitor.pins["segments_n[0]" if name == "ulx3s" else "lcd_dclk"]
    assert node.pins == expected | dict(zip(NODE, [*map(monitor.pins.get, ADC), after_the_adc], strict=True))
    assert node.osc_hz == monitor.osc_hz


def test_the_node_becomes_a_project_at_its_own_clock(cli, tmp_path, stand_in):
    outcome = cli("build", "de2", "-o", tmp_path / "out", "--design", "node", "--set", "logic.mode=raw")
    assert outcome.status == 0 and "at 12.5 MHz" in outcome.out
    assert "-divide_by 4" in (tmp_path / "out" / "pulsegate.sdc").read_text()
    verilog = (tmp_path / "out" / "pulsegate_core.v").read_text()
    assert "packetiser" in verilog and "packetiser.coder" not in verilog
