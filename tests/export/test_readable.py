"""The exported Verilog can be read, and is the same logic as Yosys wrote."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data

from pulsegate import ToolError, export_core, find_core
from pulsegate.export.source import inner_modules
from pulsegate.fpga.yowasp import run_yowasp, version_of
from pulsegate_hdl.streams import StreamCore
from tests.export.exported import adc_for, lint


@pytest.fixture(scope="module")
def heart_rate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    return export_core("heart-rate", folder, seconds=0.1, **adc_for("heart-rate")).files[0].read_text()


def test_an_engineer_can_find_the_rule_for_a_flat_line_and_read_it(heart_rate):
    (watch,) = (part for part in heart_rate.split("endmodule") if "A line is flat" in part)
    assert "// From pulsegate_hdl.rate.watch.Watch\n" in watch
    assert "from 8 below to 7 above `anchor`" in watch
    text = " ".join(watch.split())
    for rule in [
        "assign w_code_minus_anchor = i__payload__code - anchor;",
        "assign w_steady = (&w_code_minus_anchor[12:3]) || !(|w_code_minus_anchor[12:3]); // watch.py:",
        "if (i__valid && i__ready && !w_steady) begin anchor <= i__payload__code; end",
        "if (i__valid && i__ready && !w_steady) begin flat <= 10'd0; end "
        "else if (i__valid && i__ready && !(flat == 10'd600)) begin flat <= flat + 1'd1; end",
        "FSM_JUDGE: if (lead_off) begin fault <= STATE_LEAD_OFF; end",
        "else if (flat == 10'd600) begin fault <= STATE_NO_SIGNAL; end",
    ]:
        assert rule in text


def test_every_module_has_its_source_named_nets_and_states_and_its_memories_last(heart_rate):
    _, _, *modules, _ = heart_rate.split("endmodule")
    assert len(modules) > 20 and str(Path(__file__).parents[2]) not in heart_rate
    for module in modules:
        assert re.match(r"\s*// From pulsegate_hdl\.[\w.]+\n//\n// \w", module)
        assert not re.search(r"\$\d|\b_\d+_\b|fsm_state (<=|==) \d", module)
        assert not re.search(r"always|assign|reg ", module.partition("  initial begin\n")[2])


class Traps(StreamCore):
    """Each result changes if an expression is put in place of its net without care.

    synthesis translate_off
    """

    def elaborate(self, platform):
        m, word = Module(), self.i.payload.radicand
        a, b, c = word[:4], word[4:8].as_signed(), word[8]
        edge = a + b
        pair = Signal(data.StructLayout({"low": data.StructLayout({"only": signed(2)}), "high": 2}))
        with m.If(c):
            m.d.comb += [pair.high.eq(pair.as_value()[:2] == 1), pair.low.only.eq(a)]
        chosen = Signal(2)
        with m.Switch(word[:8]):
            with m.Case("0001----"):
                pass
            with m.Case("---1----"):
                m.d.sync += chosen[1].eq(~c)
        with m.FSM():
            for now, then in ["AB", "BC", "CD", "DA"]:
                with m.State(now):
                    m.next = then
                    if now == "D":
                        m.d.sync += chosen[0].eq(c)
        narrowed = [~a + 1, (a + a)[:4] >> 1, b >> a[:2], Mux(c, b, -b) < edge, ~c + a, (a ^ ~b) * b, b << c]
        results = [Signal(bits, name=f"result{bits}") for bits in (2, 9) for _ in narrowed]
        m.d.comb += [result.eq(value) for result, value in zip(results, narrowed * 2, strict=True)]
        total = Signal(5)
        m.d.comb += total.eq(pair.low.only + pair.high)
        m.d.comb += self.o.payload.root.eq(Cat(*results, total, chosen)[: len(self.o.payload.root)])
        m.d.comb += self.o.valid.eq(Cat(*results, total, chosen).xor())
        return m


TRAPS = replace(find_core("square-root"), rtl=Traps)


def exported(core):
    return "\n".join(inner_modules(core, "new")) + "\n"


def prove_equal(core, verilog, folder):
    try:
        version_of("yosys")
    except ToolError as error:
        pytest.skip(str(error))
    (folder / "both.v").write_text(core.verilog() + verilog)
    script = (
        "read_verilog both.v; setattr -mod -unset top; proc -norom; flatten; memory; opt_clean; "
        "equiv_make top new__0 both; hierarchy -top both; equiv_simple; equiv_induct; equiv_status -assert"
    )
    run_yowasp("yosys", ["-q", "-p", script], folder)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["traps", "watch", "divider", "uart-tx", "spi-adc", "first-peak"])
def test_yosys_proves_the_logic_unchanged(name, tmp_path):
    core = TRAPS if name == "traps" else find_core(name)
    prove_equal(core, exported(core), tmp_path)


@pytest.mark.slow
def test_the_proof_can_fail(tmp_path):
    core = find_core("watch")
    with pytest.raises(ToolError, match="unproven"):
        prove_equal(core, exported(core).replace("10'd600", "10'd601"), tmp_path)


def test_a_block_does_not_read_its_own_unfinished_result_and_a_docstring_is_no_directive(tmp_path):
    file = export_core(TRAPS, tmp_path, seconds=0.1).files[0]
    assert re.search(r"assign w_\w+ = pair\S* == 1'd1;", file.read_text())
    assert '// "synthesis translate_off"' in file.read_text()
    assert "%Warning" not in lint("-Wno-UNOPTFLAT", file, folder=tmp_path)
