"""The families of chips, and the boards that have constraints. No other module knows one of them."""

import re
from dataclasses import replace

from pulsegate_hdl.boards.ecp5 import Ecp5Pll, Ecp5Tmds
from pulsegate_hdl.boards.gowin import GowinPll, GowinTmds
from pulsegate_hdl.boards.ice40 import INTERNAL_HZ, Ice40Oscillator, Ice40Pll, ice40_output
from pulsegate_hdl.boards.xilinx import Mmcm
from pulsegate_hdl.parts import SINGLE_PORT
from pulsegate_models.devices.xadc import XADC
from pulsegate_models.errors import InputError

from .family import DECIMAL, PORT, Board, Family, PinSyntax
from .mistral import Mistral
from .nextpnr import Nextpnr
from .quartus import Quartus
from .synthesis import Cells, Synthesis
from .vivado import Vivado

_SDC_CLOCK = rf"create_clock\b(?=.*get_ports\s+[\"{{]?\s*osc\b).*-period\s+(?P<period_ns>{DECIMAL})(?:ns)?\s"
_PLL_PADS = ("35", "B3")  # of the SG48, and of the UWG30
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
    chip=lambda device: f"--up5k --package {'uwg30' if 'UWG30' in device else 'sg48'}",
    place="nextpnr-ice40 {chip} --pcf {pins} --asc {routed}",
    pack="icepack {routed} {bitstream}",
    suffix=".bin",
)
ICE40 = Family(
    name="iCE40",
    holds_rhythm=False,
    parts=r"ICE40UP5K(?:-(?:SG48|UWG30)I?(?:TR\w{0,2})?)?",
    pins=PinSyntax(
        suffix=".pcf",
        pin_lines=(rf"set_io\s+(?:-pullup\w*\s+\w+\s+|-nowarn\s+|--warn-no-port\s+)*{PORT}\s+(?P<pin>\w+)",),
        clock_suffix=".pcf",
        clock_line=rf"set_frequency\s+osc\s+(?P<mhz>{DECIMAL})\s*$",
        clock_example="set_frequency osc 12",
    ),
    flows=(ICE40_FLOW,),
    pixel_clock=lambda osc_hz, pins: Ice40Pll(osc_hz, on_pll_pad=pins.get("osc") in _PLL_PADS),
    internal_clock=(INTERNAL_HZ, Ice40Oscillator),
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

GOWIN_FLOW = Nextpnr(
    synthesis=Synthesis(
        # Carry chains from these tools have added wrongly on real chips (Apicula's issue 514), so sums are made of
        # LUTs. The wide multiplexers would only take more of them.
        "synth_gowin -noalu -nowidelut",
        Cells("LUT[1-4]", "MULT.*", "BSRAM|(SP|SDP|DP)(X9)?B?", 18432),
    ),
    chip=lambda device: "GW1N-9C",
    place="nextpnr-himbaechel-gowin --device {device} --vopt family={chip} --vopt cst={pins} --write {routed}",
    pack="gowin_pack --device {chip} --output {bitstream} {routed}",
    suffix=".fs",
)
GOWIN = Family(
    name="Gowin GW1N-9C",
    parts=r"GW1NR?-[LU]V9[A-Z]{2}\d{2,3}P?C\d/I\d",
    pins=PinSyntax(
        suffix=".cst",
        pin_lines=(rf"IO_LOC\s+{PORT}\s+(?P<pin>\w+)",),
        clock_suffix=".sdc",
        clock_line=_SDC_CLOCK,
        clock_example="create_clock -name osc -period 37.037037 [get_ports osc]",
        comment="//",
    ),
    flows=(GOWIN_FLOW,),
    tmds=(GowinPll, GowinTmds()),
)

XILINX_SYNTHESIS = Synthesis(
    "synth_xilinx -flatten",
    Cells("LUT[1-6]|INV|SRL.*", "DSP48E1", "RAMB18E1", 18432, double_memory="RAMB36E1"),
)
XILINX = Family(
    name="Xilinx 7-series",
    parts=r"XC7[AKS]\d+T?I?[A-Z]{3,4}\d{3,4}-[123]L?",
    pins=PinSyntax(
        suffix=".xdc",
        pin_lines=(rf"set_property\b.*\bPACKAGE_PIN\s+(?P<pin>\w+).*\[\s*get_ports\s+{PORT}",),
        clock_suffix=".xdc",
        clock_line=_SDC_CLOCK,
        clock_example="create_clock -name osc -period 10 [get_ports osc]",
    ),
    flows=(Vivado(estimate=XILINX_SYNTHESIS),),
    pixel_clock=lambda osc_hz, pins: Mmcm(osc_hz),
    has_xadc=True,
)

_QSF = PinSyntax(
    suffix=".qsf",
    pin_lines=(
        rf"set_location_assignment\s+PIN_(?P<pin>\w+)\s+-to\s+{PORT}",
        rf"set_location_assignment\s+-to\s+{PORT}\s+PIN_(?P<pin>\w+)",
    ),
    clock_suffix=".sdc",
    clock_line=_SDC_CLOCK,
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
        Board(
            "tang-nano-9k",
            GOWIN,
            "GW1NR-LV9QN88PC6/I5",
            "openFPGALoader -b tangnano9k {}",
            video="dvi",
            usual_adc="mcp3008",
        ),
        Board(
            "basys3",
            XILINX,
            "XC7A35TCPG236-1",
            "openFPGALoader -b basys3 {}",
            adc=XADC,
            video="vga",
            usual_adc=XADC,
        ),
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
