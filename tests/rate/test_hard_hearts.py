"""Stopped, blocked, paced and oddly shaped hearts, cut from records that were not trained on."""

import numpy as np
import pytest

from bench.databases import ending_of, is_training, records
from bench.rate import hard_hearts
from bench.rate.hard_signals import KINDS
from bench.rate.hearts import Signal, bells


@pytest.fixture(scope="module")
def hearts(database):
    database("mitdb"), database("svdb")
    return hard_hearts.unseen_hearts()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_read_rightly_or_withheld(kind, hearts):
    signals = hard_hearts.signals(kind, hearts, hard_hearts.SIGNALS)
    shown, wrong = np.mean(
        [hard_hearts.shown_and_wrong(signals, r) for r in hard_hearts.ROUTES.values()], axis=0
    )
    assert wrong <= hard_hearts.MOST_WRONG
    assert kind in hard_hearts.STOPPING or shown >= hard_hearts.LEAST_SHOWN


def drawn(beats_s, p_waves_s=(), t_mv=0.25, t_after_s=0.28, qrs_s=0.012):
    time, beats_s = np.arange(50 * 500) / 500, np.asarray(beats_s)
    mv = bells(time, beats_s, qrs_s) + t_mv * bells(time, beats_s + t_after_s, 3.2 * qrs_s)
    mv += 0.17 * bells(time, p_waves_s, 1.8 * qrs_s)
    return Signal(mv + np.random.default_rng(0).normal(0, 0.007, len(mv)), 500, beats_s)


ATRIA = np.arange(0.3, 50, 0.7)
INFANT = np.arange(0.3, 50, 0.43)
BEATING = {
    "2:1 block": drawn(ATRIA[::2] + 0.18, ATRIA),
    "complete block": drawn(np.arange(1, 50, 1.9), ATRIA),
    "infant": drawn(INFANT, INFANT - 0.09, t_after_s=0.17, qrs_s=0.0055),
    "late tall T": drawn(np.arange(0.4, 50, 1.15), t_mv=1.25, t_after_s=0.36),
}
each_route = pytest.mark.parametrize("route", hard_hearts.ROUTES.values())


@each_route
@pytest.mark.parametrize("name", BEATING)
def test_only_the_ventricles_are_counted(name, route):
    shown, wrong = hard_hearts.shown_and_wrong([BEATING[name]], route)
    assert shown >= 95 and wrong == 0


@each_route
@pytest.mark.parametrize("beats", [0, 20])
def test_p_waves_alone_show_no_rate(beats, route):
    assert hard_hearts.shown_and_wrong([drawn(ATRIA[:beats] + 0.18, ATRIA)], route)[1] == 0


def test_a_rate_that_is_not_the_hearts_counts_as_wrong():
    doubled = drawn(ATRIA)._replace(beats_s=ATRIA[::2])
    assert hard_hearts.shown_and_wrong([doubled], "digital") == (100, 100)


@pytest.mark.slow
def test_no_patient_of_icu_is_on_the_other_side_in_alarms(database):
    database("alarms"), database("icu")
    sides = {ending_of(record): is_training(record) for record in records("icu")}
    shared = [(sides[end], is_training(r)) for r in records("alarms") if (end := ending_of(r)) in sides]
    assert len(shared) > 20 and all(in_icu == in_alarms for in_icu, in_alarms in shared)
