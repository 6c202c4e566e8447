"""The random sampler's model against what it promises, and its pins as its page wires them."""

import numpy as np
import pytest
from amaranth.sim import Simulator
from scipy import stats

from pulsegate import InputError
from pulsegate_hdl.pulse.sampler import RandomSampler
from pulsegate_models.pulse.sampler import RandomSamplerModel, RandomSamplerParams


def windows_of(count, **settings):
    p = RandomSamplerParams(**settings)
    return RandomSamplerModel(p).process(np.zeros(count * p.window_ticks, dtype=int)).reshape(count, -1)


@pytest.mark.parametrize(("chosen", "window"), [(192, 1024), (1, 2), (1, 4096), (4096, 4096), (6, 7)])
def test_every_window_has_exactly_the_chosen_number(chosen, window):
    words = windows_of(5, chosen=chosen, window=window, ticks=2)
    assert words["convert"].sum(axis=1).tolist() == [chosen] * 5
    assert words["last"].sum() == words["last"][:, -1].sum() == 5


def test_every_instant_is_as_likely_as_any_other():
    counts = windows_of(1000, ticks=1, lead=0)["convert"].sum(axis=0)
    share = 192 / 1024
    spread = np.sum((counts - 1000 * share) ** 2) / (1000 * share * (1 - share))
    assert 0.001 < stats.chi2.cdf(spread, 1023) < 0.999


def test_every_set_is_as_likely_as_any_other():
    taken = windows_of(7000, chosen=3, window=7, ticks=1, lead=0)["convert"]
    counts = np.unique(taken, axis=0, return_counts=True)[1]
    assert len(counts) == 35
    assert stats.chisquare(counts).pvalue > 0.001


def test_the_seed_fixes_the_instants():
    first, again, other = (windows_of(1, seed=seed)["convert"] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.sum(first & other) < 60


def test_the_led_is_lit_only_around_a_conversion():
    words = windows_of(1, ticks=10, lead=3, hold=2)[0]
    around = np.add.outer(np.flatnonzero(words["convert"]), np.arange(-3, 2))
    assert np.array_equal(np.flatnonzero(words["led"]), around.ravel())


def test_the_light_must_fit_in_an_instant():
    with pytest.raises(InputError, match="raise ticks"):
        RandomSamplerParams(lead=8)


def test_a_strobe_may_drive_it_and_the_led_pin_holds_between_words():
    p, period = RandomSamplerParams(window=6, chosen=2, ticks=3), 19
    core, pin = RandomSampler(p), []

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        for cycle in range(period * p.window_ticks):
            ctx.set(core.i.valid, cycle % period == 0)
            await ctx.tick()
            pin.append((ctx.get(core.o.valid), ctx.get(core.o.payload.led)))

    sim = Simulator(core)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    given, led = np.array(pin).T
    expected = RandomSamplerModel(p).process(np.zeros(p.window_ticks, dtype=int))["led"]
    assert given.sum() == p.window_ticks
    assert np.array_equal(led, np.append(0, expected)[given.cumsum()])
