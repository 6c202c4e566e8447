"""Our side of the calls to Quartus and nextpnr-mistral. Scripts stand in for both."""

import json
import re
import shutil
import subprocess

import pytest

from pulsegate.fpga import shipped_folder

pytestmark = pytest.mark.slow

IVERILOG = shutil.which("iverilog")
FIT_II = """\
Total logic elements : 5,532 / 33,216 ( 17 % )
    Total combinational functions : 4,000 / 33,216 ( 12 % )
Total memory bits : 89,472 / 483,840 ( 18 % )
Embedded Multiplier 9-bit elements : 14 / 70 ( 20 % )
"""
FIT_V = """\
Logic utilization (in ALMs) : 4,333 / 41,910 ( 10 % )
Total block memory bits : 1,024 / 5,662,720 ( < 1 % )
Total DSP Blocks : 6 / 112 ( 5 % )
"""
FMAX = """\
; Fmax       ; Restricted Fmax ; Clock Name ; Note ;
; 63.52 MHz  ; 63.52 MHz       ; clk        ;      ;
; 900.1 MHz  ; 20.0 MHz        ; osc        ; limit due to minimum period restriction ;
; 61.07 MHz  ; 61.07 MHz       ; clk        ;      ;
"""
MISTRAL = """
given = dict(zip(sys.argv[1:], sys.argv[2:]))
assert (given["--device"], given["--freq"]) == ("5CSEBA6U23I7", "25.0")
netlist = pathlib.Path(given["--json"]).read_text()
assert '"type": "MISTRAL_FF"' in netlist
assert "set_location_assignment PIN_V11 -to osc\\n" in pathlib.Path(given["--qsf"]).read_text()
pathlib.Path(given["--rbf"]).write_text("seed " + given["--seed"])
print("Info: \\t        MISTRAL_COMB:   514/ 26920     1%")
print("Info: \\t        MISTRAL_M10K:     3/   553     0%")
for mhz in (99.0, {"1": 24.0}.get(given["--seed"], 58.54)):
    print(f"Info: Max frequency for clock 'clk': {mhz:.2f} MHz (PASS at 25.00 MHz)")
    print("Info: Max frequency for clock 'osc': 400.00 MHz (PASS at 25.00 MHz)")
"""


def quartus(fit=FIT_II, slack="0.659", bitstreams=("sof", "rbf")):
    timing = "".join(
        f"Type  : Slow Model Setup 'clk'\nSlack : {s}\nTNS   : 0.000\n\n" for s in ("3.1", slack)
    )
    files = {"fit.summary": fit, "sta.summary": timing, "sta.rpt": FMAX} | dict.fromkeys(bitstreams, "bits")
    return f"""
assert sys.argv[1:] == ["--flow", "compile", "pulsegate"] and pathlib.Path("pulsegate.qpf").exists()
pathlib.Path("output_files").mkdir()
for kind, text in {files!r}.items():
    pathlib.Path("output_files/pulsegate." + kind).write_text(text)
"""


def figures(outcome):
    facts = json.loads(outcome.out)
    return [facts[name] for name in ("logic_cells", "memory_bits", "multipliers", "fmax_mhz", "timing_met")]


@pytest.mark.skipif(not IVERILOG, reason="needs Icarus: apt install iverilog")
def test_without_quartus_a_whole_project_is_written(cli, tmp_path, stand_in):
    outcome = cli("build", "de2", "-o", tmp_path, "--design", "classic")
    assert outcome.status == 0
    assert "none was made: quartus_sh is not on the PATH" in outcome.out
    sources = re.findall(r"VERILOG_FILE (\S+)", (tmp_path / "pulsegate.qsf").read_text())
    # It elaborates as Verilog-2001 with no vendor's library.
    subprocess.run([IVERILOG, "-g2001", "-s", "pulsegate", "-tnull", *sources], cwd=tmp_path, check=True)
    (register,) = set(re.findall(r"get_registers (\w+)", (tmp_path / "pulsegate.sdc").read_text()))
    assert re.search(rf"always @\(posedge osc\)\s+{register} <=", (tmp_path / "pulsegate.v").read_text())


def test_settings_and_clocks_are_well_formed(cli, tmp_path, stand_in, small_designs):
    outcome = cli("build", "de0-nano", "-o", tmp_path, "--device", "EP4CE115F29C7", "--json")
    assert (outcome.status, figures(outcome), json.loads(outcome.out)["bitstream"]) == (0, [None] * 5, None)
    value, port = r'(\w[\w.]*|"[\w .-]+")', r"\w+(\[(\d+|\*)\])?"
    forms = [
        rf"set_global_assignment -name [A-Z_]+ {value}",
        rf"set_location_assignment PIN_[A-Z]+\d+ -to {port}",
        rf"set_instance_assignment -name [A-Z_]+ {value} -to {port}",
        r"(#.*)?",
    ]
    lines = (tmp_path / "pulsegate.qsf").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch("|".join(forms), line)] == []
    assert "set_global_assignment -name DEVICE EP4CE115F29C7" in lines
    assert (tmp_path / "pulsegate.sdc").read_text().splitlines()[1:3] == [
        "create_clock -name osc -period 20.000 [get_ports osc]",
        "create_generated_clock -name clk -source [get_ports osc] -divide_by 2 [get_registers clk]",
    ]
    assert (tmp_path / "pulsegate.sdc").read_text().endswith("\nderive_clock_uncertainty\n")


def test_quartus_reports_are_read(cli, tmp_path, stand_in, small_designs):
    stand_in("quartus_sh", quartus())
    outcome = cli("build", "de2", "-o", tmp_path, "--json")
    assert (outcome.status, figures(outcome)) == (0, [5532, 89472, 14, 61.07, True])
    assert json.loads(outcome.out)["bitstream"] == str(tmp_path / "output_files" / "pulsegate.sof")


def test_cyclone_v_is_synthesised_by_yosys_with_or_without_quartus(cli, tmp_path, stand_in, small_designs):
    outcome = cli("build", "de0-cv", "-o", tmp_path, "--toolchain", "quartus", "--json")
    assert outcome.refused("quartus_sh is not on the PATH", "no bitstream")
    cells, *others = figures(outcome)
    assert cells >= 24
    assert others == [0, 0, None, None]
    stand_in("quartus_sh", quartus(FIT_V))
    outcome = cli("build", "de0-cv", "-o", tmp_path, "--json")
    assert (outcome.status, figures(outcome)) == (0, [4333, 1024, 6, 61.07, True])
    assert json.loads(outcome.out)["program"].endswith(f"usb-blaster {tmp_path}/output_files/pulsegate.rbf")
    assert "yosys.log" in json.loads(outcome.out)["files"]


def test_negative_slack_exits_1(cli, tmp_path, stand_in, small_designs):
    stand_in("quartus_sh", quartus(slack="-0.012"))
    outcome = cli("build", "de0-nano", "-o", tmp_path)
    assert outcome.status == 1
    assert "MISSED" in outcome.out
    assert "openFPGALoader" not in outcome.out
    assert {path.suffix for path in (tmp_path / "output_files").iterdir()} == {".summary", ".rpt"}


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ('print("Info: 0 errors\\nError (171000): Cannot fit"); sys.exit(3)', "Error (171000)"),
        ("", "wrote no output_files/pulsegate.fit.summary"),
        (quartus(fit="Fitter Status : Failed"), "no figure for logic"),
        (quartus(bitstreams=()), "without writing"),
    ],
    ids=["error", "silence", "strange report", "no bitstream"],
)
def test_a_failure_keeps_its_log_and_the_earlier_build(cli, tmp_path, stand_in, small_designs, script, words):
    stand_in("quartus_sh", script)
    (tmp_path / "pulsegate.v").write_text("earlier")
    assert cli("build", "de2", "-o", tmp_path, "--force").refused(words, "pulsegate-failed")
    assert (tmp_path / "pulsegate-failed" / "quartus.log").exists()
    assert (tmp_path / "pulsegate.v").read_text() == "earlier"


def test_mistral(cli, tmp_path, stand_in, small_designs):
    arguments = ["build", "de10-nano", "-o", tmp_path, "--toolchain", "mistral", "--json"]
    assert cli(*arguments).refused("nextpnr-mistral is not on the PATH", "no bitstream")
    assert "-nodsp" in (tmp_path / "yosys.log").read_text()
    stand_in("nextpnr-mistral", MISTRAL)
    outcome = cli(*arguments)
    assert (outcome.status, figures(outcome)) == (0, [514, 30720, 0, 58.54, True])
    assert (tmp_path / "pulsegate.rbf").read_text() == "seed 2"
    assert json.loads(outcome.out)["missing_pull_ups"] == ["uart_rx", "adc_busy_n", "adc_data"]
    assert (
        '--probe-firmware "$QUARTUS_ROOTDIR/linux64/blaster_6810.hex"' in json.loads(outcome.out)["program"]
    )
    assert re.search(
        r"Pull-ups .* adc_dout,\s+adc_lead_off", cli(*arguments[:-1], "--adc", "onboard").out, re.DOTALL
    )


def test_own_pins_and_oscillator(cli, tmp_path, stand_in, small_designs):
    lines = (shipped_folder() / "de0-nano.qsf").read_text().splitlines()
    pins, folder = tmp_path / "my $board [1].qsf", tmp_path / "out"
    arguments = ["build", "de0-nano", "-o", folder, "--constraints", pins]
    pins.with_suffix(".sdc").write_text("create_clock -period 50 [get_ports {osc}]")
    pins.write_text("\n".join(lines))
    assert cli(*arguments).refused("near 25 MHz", "20 MHz")
    pins.write_text("\n".join([*lines, "set_global_assignment -name DEVICE EP4CE6E22C8"]))
    assert cli(*arguments).refused("--device")
    pins.write_text("\n".join(line for line in lines if "lcd_" not in line and "show_raw" not in line))
    outcome = cli(*arguments)
    assert "at 20 MHz" in outcome.out
    assert re.search(r"Left out +lcd ", outcome.out)
    assert "$board" not in (folder / "pulsegate.qsf").read_text()
    assert "generated" not in (folder / "pulsegate.sdc").read_text()


@pytest.mark.parametrize("name", ["pulsegate.qsf", "pulsegate.sdc", "pulsegate.v"])
def test_an_edited_source_is_refused_before_the_tools_run(cli, tmp_path, stand_in, small_designs, name):
    build, edited = ("build", "de2", "-o", tmp_path / "out"), tmp_path / "out" / name
    assert cli(*build).status == cli(*build, "--device", "EP2C20F484C7").status == 0
    edited.write_text(mine := edited.read_text() + "\n")
    edited.chmod(0o600)
    stand_in("quartus_sh", "sys.exit(1)")
    assert cli(*build).refused(name, "--force") and edited.read_text() == mine
    stand_in("quartus_sh", quartus())
    assert cli(*build, "--force").status == 0
    assert edited.read_text() != mine and edited.stat().st_mode & 0o777 == 0o600


def test_a_build_clears_only_untouched_files_of_the_last(cli, tmp_path, stand_in, small_designs):
    build = ("build", "de2", "-o", out := tmp_path / "out")
    stand_in("quartus_sh", "sys.exit(1)")
    assert cli(*build).status == cli(*build).status == 2
    (mine := out / "pulsegate-failed" / "pulsegate.qsf").write_text("mine")
    assert cli(*build).refused("pulsegate-failed-2") and mine.read_text() == "mine"
    stand_in("quartus_sh", quartus())
    assert cli(*build).status == 0 and (out / "quartus.log").exists()
    (tmp_path / "bin" / "quartus_sh").unlink()
    assert "quartus.log" in json.loads(cli(*build, "--json").out)["removed"]
    assert not (out / "quartus.log").exists()
