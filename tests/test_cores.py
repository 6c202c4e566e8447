"""What holds for every core in the catalogue."""

import re
from dataclasses import fields

import numpy as np
import pytest

from pulsegate import InputError
from pulsegate_hdl.verilog import to_rtlil
from pulsegate_models.words import Layout
from pulsegate_tb.catalogue import CORES, find_core
from pulsegate_tb.core import Core
from pulsegate_tb.sim.benches import bench_cases, run_bench
from pulsegate_tb.sim.lockstep import join_outputs

CONFIGURATIONS = [
    pytest.param(core.configured(settings), id=f"{name}-{variant}")
    for name, core in CORES.items()
    for variant, settings in {"default": {}, **core.variants}.items()
]


def slow_unless_it_ships(entry):
    """The boards' designs only join cores that have their own benches, so theirs count as slow too."""
    is_quick = entry.id.endswith("-default") and entry.values[0].name not in (
        "node",
        "node-logic",
        "monitor",
        "patch",
    )
    return pytest.param(*entry.values, id=entry.id, marks=() if is_quick else pytest.mark.slow)


@pytest.mark.parametrize("core", list(map(slow_unless_it_ships, CONFIGURATIONS)))
def test_cocotb_bench(core):
    names = bench_cases(core) if isinstance(core, Core) else ()
    # Besides these, the tests of reset, and the rough ECG and the long stall or a test of the pins.
    assert run_bench(core) >= sum(1 if name.startswith("scene") else 4 for name in names) + 3


@pytest.mark.parametrize("core", [entry for entry in CONFIGURATIONS if isinstance(entry.values[0], Core)])
def test_model_gives_the_same_for_any_split(core):
    """A piece may be empty, or end within a frame whatever `input_step` is. The model must keep what is left over."""
    chance = np.random.default_rng(1)
    for words in bench_cases(core).values():
        whole, model = core.model(core.params).run(words), core.model(core.params)
        cuts = np.sort([0, 1, 1, *chance.integers(0, len(words), 12)])
        pieces = join_outputs([model.run(piece) for piece in np.split(words, cuts)])
        assert len(whole["o"])
        for stream, layout in core.params.outputs.items():
            np.testing.assert_array_equal(layout.table(pieces[stream]), layout.table(whole[stream]))


@pytest.mark.parametrize(
    "core", [core for core in CORES.values() if isinstance(core, Core)], ids=lambda c: c.name
)
def test_model_knows_fields_by_name_and_not_by_place(core):
    def turned(port):
        return property(lambda self: Layout(**dict(reversed([*getattr(core.params, port).items()]))))

    kind = type("Turned", (type(core.params),), {"i": turned("i"), "o": turned("o")})
    params = kind(**{field.name: getattr(core.params, field.name) for field in fields(core.params)})
    words = max(core.cases(core.params).values(), key=len)
    expected, got = (core.params.o.table(core.model(p).process(words)) for p in (core.params, params))
    np.testing.assert_array_equal(got, expected)


@pytest.mark.parametrize("name", CORES)
def test_every_parameter_is_checked(name):
    core = CORES[name]
    for setting in core.params.settings():
        with pytest.raises(InputError, match=setting.split(".")[-1]):
            core.configured({setting: -(10**12)})


@pytest.mark.parametrize("core", CORES.values(), ids=CORES)
def test_every_signal_has_a_name_in_waveforms(core):
    """Amaranth names a signal after its variable, but not in a tuple assignment, a comprehension or an argument."""
    assert (
        re.findall(
            r"\\\$(?:signal|signature|like|memory)\w*|\bU\$\d+", to_rtlil(core.rtl(core.params), "top")
        )
        == []
    )


def test_settings_may_be_text_and_dotted():
    params = find_core("estimator").configured({"hop": "0x10", "envelope.low_hz": "7.5"}).params
    assert (params.hop, params.envelope.low_hz) == (16, 7.5)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sise": 8}, "no parameter named 'sise'"),
        ({"size": "big"}, "whole number"),
        ({"size": 48}, "power of two"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(InputError, match=words):
        find_core("fft").configured(settings)


@pytest.mark.parametrize(("words", "cause"), [([0, 4096], r"code\[1\] is 4096"), ([0.5], "integers")])
def test_a_model_refuses_what_the_port_cannot_carry(words, cause):
    core = find_core("tracker")
    with pytest.raises(InputError, match=cause):
        core.model(core.params).process(words)
