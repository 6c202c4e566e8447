"""The C header and the SVD file of a core on a bus."""

import subprocess
from dataclasses import dataclass, replace

import pytest
from cmsis_svd import SVDParser

from pulsegate import InputError
from pulsegate.export.driver import c_header
from pulsegate.export.svd import svd_file
from pulsegate_models.bus.register_map import RegisterMap
from pulsegate_models.core import StreamParams
from pulsegate_models.words import Field, Layout
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.core import Core
from pulsegate_tb.stimulus import random_words

STREAM_CORES = [core for core in CORES.values() if isinstance(core, Core)]
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
LANGUAGES = {"c": ["gcc", "-xc", "-std=c99"], "c++": ["g++", "-xc++", "-std=c++11"]}
AWKWARD = Layout(
    new=Field(5, "*/ ends /* a comment ??/\n<&>", signed=True),
    wide=Field(45, "in two registers", signed=True),
    whole=Field(32, "fills one", signed=True),
    long=Field(40, "wide and unsigned"),
)


@dataclass(frozen=True, kw_only=True)
class AwkwardParams(StreamParams):
    i = Layout(**AWKWARD, offset=Field(9, "a setting", signed=True, setting=-3))
    o = AWKWARD
    latency = 1

    def check(self):
        pass


def header(core):
    return c_header(core, f"pulsegate_{core.name.replace('-', '_')}", RegisterMap(core.params))


def compiled(tmp_path, language, source, *flags):
    done = subprocess.run(
        [*LANGUAGES[language], *WARNINGS, *flags, "-"],
        input=source,
        text=True,
        capture_output=True,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr


@pytest.fixture
def awkward():
    return replace(CORES["divider"], name="odd", summary="*/ <b> & ??/", params=AwkwardParams())


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_headers_of_all_cores_compile_side_by_side(tmp_path, language):
    compiled(tmp_path, language, "".join(map(header, STREAM_CORES)), "-fsyntax-only")


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_driver_packs_and_unpacks_as_the_map_does(tmp_path, language, awkward):
    """Plain memory stands for the core. Each word is written, copied to the output's registers, and read back."""
    registers = RegisterMap(awkward.params)
    into, out_of = registers.queues["i"], registers.queues["o"]
    ends = [[getattr(field, end) for field in AWKWARD.values()] for end in ("low", "high")]
    words = [*ends, *map(list, random_words(AWKWARD, 20).tolist())]
    table = ", ".join("{" + ", ".join(map(str, word)) + "}" for word in words)
    first_in, first_out, count = into.data[0].offset // 4, out_of.data[0].offset // 4, len(into.data)
    main = f"""
        #include <stdio.h>
        static uint32_t memory[64];
        static const pulsegate_odd_i_t words[] = {{{table}}};
        int main(void) {{
            const uintptr_t base = (uintptr_t)memory;
            pulsegate_odd_o_t back;
            pulsegate_odd_i_t misfit = words[0];
            misfit.new_ = -17;
            if (pulsegate_odd_read_o(base, &back) || pulsegate_odd_write_i(base, &misfit)) return 1;
            if (pulsegate_odd_set_offset(base, 256) || !pulsegate_odd_set_offset(base, -2)) return 2;
            if (memory[{registers.settings["offset"].offset // 4}] != 510 || pulsegate_odd_probe(base)) return 3;
            memory[{out_of.level.offset // 4}] = 1;
            for (int n = 0; n < {len(words)}; n++) {{
                if (!pulsegate_odd_write_i(base, &words[n])) return 4;
                for (int k = 0; k < {count}; k++) printf("%u ", memory[{first_out} + k] = memory[{first_in} + k]);
                if (!pulsegate_odd_read_o(base, &back)) return 5;
                printf("%d %lld %d %llu\\n", back.new_, (long long)back.wide, back.whole,
                       (unsigned long long)back.long_);
            }}
            memory[{into.level.offset // 4}] = {into.depth};
            return pulsegate_odd_write_i(base, &words[0]);
        }}
    """
    compiled(tmp_path, language, header(awkward) + main, "-o", "driver")
    lines = subprocess.check_output([tmp_path / "driver"], text=True).splitlines()
    assert [list(map(int, line.split())) for line in lines] == [
        into.pack(dict(zip(AWKWARD, word, strict=True))) + word for word in words
    ]


@pytest.mark.parametrize("name", ["heart-rate", "front-end"])
def test_the_driver_takes_hertz_and_counts_a_millivolt_and_refuses_what_is_out_of_range(tmp_path, name):
    core, front_end = CORES[name], CORES["front-end"].params
    expected = {("rate", "rate", hz): front_end.rate_word(hz) for hz in (100, 500, 8000)}
    expected |= {("rate", "rate", hz): None for hz in (0, 99, 8001, 500 * 1024)}
    expected |= {("counts_per_mv", "gain", n): front_end.gain_word(n) for n in (13, 400, 1000, 800_000)}
    expected |= {("counts_per_mv", "gain", n): None for n in (0, 12, 800_001)}
    if name == "heart-rate":
        expected |= {
            (s, s, n): n if n <= 100 else None for s in ("show_from", "hide_below") for n in (1, 100, 101)
        }
    settings = RegisterMap(core.params).settings
    calls = "".join(
        f"""{{ static uint32_t memory[64];
        const bool done = pulsegate_{name.replace("-", "_")}_set_{setter}((uintptr_t)memory, {value});
        printf("%d %u\\n", done, memory[{settings[setting].offset // 4}]); }}"""
        for setter, setting, value in expected
    )
    compiled(tmp_path, "c", f"{header(core)}#include <stdio.h>\nint main(void) {{{calls}}}\n", "-o", "driver")
    lines = subprocess.check_output([tmp_path / "driver"], text=True).splitlines()
    assert lines == ["0 0" if word is None else f"1 {word}" for word in expected.values()]


def test_the_driver_waits_for_room_for_a_sample_but_not_for_ever(tmp_path):
    core = CORES["heart-rate"]
    hooks = """
        static unsigned full_for, writes;
        #define PULSEGATE_READ(base, offset) ((void)(base), full_for ? (full_for--, 31u) : 30u)
        #define PULSEGATE_WRITE(base, offset, value) ((void)(base), (void)(value), writes++)
    """
    main = f"""
        int main(void) {{
            const pulsegate_heart_rate_i_t word = {{0, 0, 0}};
            full_for = {core.params.timing_contract.longest_stall};
            if (!pulsegate_heart_rate_write_i(0, &word)) return 1;
            full_for = 1000000;
            return pulsegate_heart_rate_write_i(0, &word) || writes != 1;
        }}
    """
    compiled(tmp_path, "c", hooks + header(core) + main, "-o", "driver")
    subprocess.run([tmp_path / "driver"], check=True)


def test_fields_that_differ_only_in_case_are_refused(awkward, monkeypatch):
    monkeypatch.setattr(AwkwardParams, "o", Layout(a=Field(1, ""), A=Field(1, "")))
    with pytest.raises(InputError, match="O_DATA_A_MASK twice"):
        header(awkward)


def test_the_svd_file_fits_its_schema_and_holds_the_map(tmp_path, awkward):
    for core in (CORES["estimator"], awkward):
        registers, path = RegisterMap(core.params), tmp_path / "core.svd"
        path.write_text(svd_file(core, "pulsegate_core", registers))
        device = SVDParser.for_xml_file(str(path)).get_device(xml_validation=True)
        assert device.description == core.summary
        assert [
            (r.name, r.address_offset, r.reset_value, [(f.bit_offset, f.bit_width) for f in r.get_fields()])
            for r in device.get_peripherals()[0].get_registers()
        ] == [
            (r.name, r.offset, r.reset, [(p.low, p.field.bits) for p in r.parts]) for r in registers.registers
        ]
