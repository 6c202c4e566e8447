"""The listing of an export, against the ROMs in its Verilog."""

import re
from dataclasses import replace
from pathlib import Path

import pulsegate_hdl.rate
from pulsegate import export_core, find_core
from pulsegate.export.listing import program_listing
from pulsegate_hdl.sequencer import Sequencer
from pulsegate_hdl.sequencer.instructions import Op

ROW = re.compile(r"^ *(\d+)  ([0-9a-f]{4})  (\w+) +(\S+) *(.*)$", re.MULTILINE)


def test_every_program_of_the_estimator_is_listed_as_its_rom_holds_it():
    core = find_core("estimator")
    verilog, listing = core.verilog(), program_listing(core, "estimator")
    _, *parts = re.split(r"^; \w+, at u\.core\.(\w+)$", listing, flags=re.MULTILINE)
    programs = dict(zip(parts[::2], parts[1::2], strict=True))
    assert set(programs) == {"detector", "fusion"}

    for name, text in programs.items():
        module = re.search(
            rf"^module \\top\.core\.{name} \(.*?^endmodule", verilog, re.MULTILINE | re.DOTALL
        )[0]
        rom, rows = re.findall(r"code\[(\d+)\] = 16'h(\w+);", module), ROW.findall(text)
        assert [row[:2] for row in rows] == rom[: len(rows)]
        assert {word for _, word in rom[len(rows) :]} == {"0000", "ffff"}
        variables = dict(re.findall(r"^(\[\d+\]) +(\S+)$", text, re.MULTILINE))
        assert "s.now" in variables.values()
        for _, word, operation, operand, operand_name in rows:
            assert Op[operation.upper().replace("WEIGH", "PREFIX")] == int(word, 16) >> 12
            if operand in variables:
                assert (operand, operand_name) == (f"[{int(word, 16) & 0xFFF}]", variables[operand])

    package = Path(pulsegate_hdl.rate.__file__).parents[1]
    folders = {"beats.py": "rate", "fusion.py": "rate", "network.py": "dsp"}
    sources = set(re.findall(r"^; (\S+):(\d+)  (.*)$", listing, re.MULTILINE))
    assert {file for file, _, _ in sources} == set(folders)
    for file, line, text in sources:
        assert (package / folders[file] / file).read_text().splitlines()[int(line) - 1].strip() == text


class Totals(Sequencer):
    def write(self, p):
        for _ in range(2):
            s = p.variables("total")
        table = p.array(4)
        with p.While(), p.Input() as word:
            p.set(s.total, (table[word.radicand] >> 3) + 70_000)
            p.output(root=s.total)


def test_a_core_of_ones_own(tmp_path):
    core = replace(find_core("square-root"), rtl=Totals).configured({"root_bits": 8})
    export_core(core, tmp_path, name="mine")
    assert "`pulsegate_mine.lst`" in (tmp_path / "pulsegate_mine.md").read_text()
    lines = [" ".join(line.split()) for line in (tmp_path / "pulsegate_mine.lst").read_text().splitlines()]
    assert {"[0] s.total", "[1] s#2.total", "[2..5] table"} <= set(lines)
    at = next(n for n, line in enumerate(lines) if re.match(r"; test_listing\.py:\d+ p\.set\(s\.total", line))
    assert [line.split(maxsplit=2)[2] for line in lines[at + 1 : at + 7]] == [
        "load_index i.0 radicand",
        "load [2+index] table",
        "shift_right 3",
        "prefix 68",
        "add 70000",
        "store [1] s#2.total",
    ]


def test_a_core_without_a_sequencer_has_no_listing(tmp_path):
    export_core("square-root", tmp_path)
    assert not list(tmp_path.glob("*.lst"))
    assert ".lst" not in (tmp_path / "pulsegate_square_root.md").read_text()
