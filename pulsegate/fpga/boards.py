"""The families of chips, and the boards that have constraints. No other module knows one of them."""

import re
from dataclasses import replace

from pulsegate_hdl.boards.ecp5 import Ecp5Pll, Ecp5Tmds
from pulsegate_hdl.boards.ice40 import Ice40Pll, ice40_output
from pulsegate_hdl.parts import SINGLE_PORT
from pulsegate_models.errors import InputError

from .family import DECIMAL, PORT, Board, Family, PinSyntax
from .mistral import Mistral
from .nextpnr import Nextpnr
from .quartus import Quartus
from .synthesis import Cells, Synthesis

_SG48_PLL_PAD = "35"
ICE40_WITHOUT_SPRAM = "synth_ice40 -dsp"
ICE40_FLOW = Nextpnr(
    synthesis=Synthesis(
        # Each single-port memory goes into an SPRAM, which can have no initial contents. The Verilog cannot ask
        # for that itself, since `ram_style = "huge"` is an error on a chip without such RAM.
        f'proc; memory_collect; setattr -set ram_style "huge" a:{SINGLE_PORT}; '
        f"setparam -set INIT 1'bx a:{SINGLE_PORT}; {ICE40_WITHOUT_SPRAM}",
        Cells("ICESTORM_LC", "ICESTORM_DSP", "ICESTORM_RAM", 4096, spram="ICESTORM_SPRAM"),
        dsp_operands={"SB_MAC16": "ABCD"},
    ),
    chip=lambda device: "--up5k --package sg48",
    place="nextpnr-ice40 {chip} --pcf {pins} --asc {routed}",
    pack="icepack {routed} {bitstream}",
    suffix=".bin",
)
ICE40 = Family(
    name="iCE40",
    holds_rhythm=False,
    parts=r"ICE40UP5K(?:-SG48I?)?",
    pins=PinSyntax(
        suffix=".pcf",
        pin_lines=(rf"set_io\s+(?:-pullup\w*\s+\w+\s+|-nowarn\s+|--warn-no-port\s+)*{PORT}\s+(?P<pin>\w+)",),
        clock_suffix=".pcf",
        clock_line=rf"set_frequency\s+osc\s+(?P<mhz>{DECIMAL})\s*$",
        clock_example="set_frequency osc 12",
    ),
    flows=(ICE40_FLOW,),
    pixel_clock=lambda osc_hz, pins: Ice40Pll(osc_hz, on_pll_pad=pins.get("osc") == _SG48_PLL_PAD),
    output_cell=ice40_output,
)


def _ecp5_chip(device: str) -> str:
    part = re.fullmatch(ECP5.parts, device)
    assert part
    kind = f"u{part['kind'].lower()}-" if part["kind"] else ""
    package = (part["package"] or "BG381").replace("BG", "CABGA").replace("MG", "CSFBGA")
    speed = part["speed"] or ("8" if part["kind"] == "M5G" else "6")
    return f"--{kind}{part['size']}k --package {package} --speed {speed}"


ECP5_FLOW = Nextpnr(
    synthesis=Synthesis("synth_ecp5", Cells("TRELLIS_COMB", "MULT18X18D", "DP16KD", 18432)),
    chip=_ecp5_chip,
    place="nextpnr-ecp5 {chip} --lpf {pins} --textcfg {routed}",
    pack="ecppack --compress {routed} {bitstream}",
    suffix=".bit",
)
ECP5: Family = Family(
    name="ECP5",
    parts=r"LFE5U(?:(?P<kind>M|M5G)(?!-12))?-(?P<size>12|25|45|85)F"
    r"(?:-(?P<speed>[678])(?P<package>MG285|BG(?:256|381|554|756))[CI]?)?",
    pins=PinSyntax(
        suffix=".lpf",
        pin_lines=(rf'LOCATE\s+COMP\s+{PORT}\s+SITE\s+"?(?P<pin>\w+)',),
        clock_suffix=".lpf",
        clock_line=rf'FREQUENCY\s+PORT\s+"osc"\s+(?P<mhz>{DECIMAL})\s+MH[Zz]',
        clock_example='FREQUENCY PORT "osc" 25 MHZ;',
    ),
    flows=(ECP5_FLOW,),
    tmds=(Ecp5Pll, Ecp5Tmds()),
)

_QSF = PinSyntax(
    suffix=".qsf",
    pin_lines=(
        rf"set_location_assignment\s+PIN_(?P<pin>\w+)\s+-to\s+{PORT}",
        rf"set_location_assignment\s+-to\s+{PORT}\s+PIN_(?P<pin>\w+)",
    ),
    clock_suffix=".sdc",
    clock_line=rf"create_clock\b(?=.*get_ports\s+[\"{{]?osc\b).*-period\s+(?P<period_ns>{DECIMAL})(?:ns)?\s",
    clock_example="create_clock -name osc -period 20 [get_ports osc]",
    set_by_the_build=r"-name\s+(FAMILY|DEVICE|TOP_LEVEL_ENTITY|PROJECT_OUTPUT_DIRECTORY)\s",
)
CYCLONE_II = Family(
    name="Cyclone II",
    parts=r"EP2C[0-9]+[A-Z0-9]{6,8}",
    pins=_QSF,
    flows=(Quartus(suffix=".sof", unused_pins="RESERVE_ALL_UNUSED_PINS", derives_uncertainty=False),),
)
CYCLONE_IV = Family(name="Cyclone IV E", parts=r"EP4CE[0-9]+[A-Z0-9]{5,8}", pins=_QSF, flows=(Quartus(),))

CYCLONE_V_SYNTHESIS = Synthesis(
    "synth_intel_alm -family cyclonev", Cells("MISTRAL_(ALUT.*|NOT)", "MISTRAL_MUL.*", "MISTRAL_M10K", 10240)
)
# nextpnr-mistral cannot place DSP blocks.
MISTRAL_FLOW = Mistral(replace(CYCLONE_V_SYNTHESIS, command=f"{CYCLONE_V_SYNTHESIS.command} -nodsp"))
CYCLONE_V = Family(
    name="Cyclone V",
    parts=r"5C[EGS][A-Z0-9]{8,14}",
    pins=_QSF,
    flows=(Quartus(estimate=CYCLONE_V_SYNTHESIS), MISTRAL_FLOW),
)

BOARDS = {
    board.name: board
    for board in (
        Board(
            "icebreaker",
            ICE40,
            "iCE40UP5K-SG48",
            "openFPGALoader -b ice40_generic {}",
            ("adc", "lcd", "digits"),
            video="dvi",
        ),
        Board("ulx3s", ECP5, "LFE5U-85F-6BG381C", "openFPGALoader -b ulx3s {}", adc="max11125", video="dvi"),
        # openFPGALoader's list of chips has no Cyclone II.
        Board("de2", CYCLONE_II, "EP2C35F672C6", "quartus_pgm -m jtag -o 'p;'{}", video="vga"),
        Board("de0-nano", CYCLONE_IV, "EP4CE22F17C6", "openFPGALoader -b de0nano {}", adc="adc128s022"),
        Board("de0-cv", CYCLONE_V, "5CEBA4F23C7", "openFPGALoader -c usb-blaster {}", video="vga"),
        Board(
            "de10-nano",
            CYCLONE_V,
            "5CSEBA6U23I7",
            # Its USB-Blaster II starts without firmware, which comes with Quartus.
            'openFPGALoader -b de10nano --probe-firmware "$QUARTUS_ROOTDIR/linux64/blaster_6810.hex" {}',
            adc="ltc2308",
        ),
    )
}


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(f"no board named {name!r}; there are {', '.join(BOARDS)}")
    return BOARDS[name]
