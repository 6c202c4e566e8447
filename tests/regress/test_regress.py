import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb
from junitparser import JUnitXml

from pulsegate import InputError, estimate_rate, find_core, run_regression
from pulsegate.regress.job import Job, RecordPart
from pulsegate.regress.reproducer import make_reproducer, shrink
from pulsegate.regress.results import Regression
from pulsegate.regress.worker import run_job
from pulsegate_tb.stimulus import ecg_samples

FROZEN = Path(__file__).parent / "frozen"


@pytest.mark.slow
def test_a_folder_with_a_bad_record_gives_scores_json_and_junit(cli, ecg_record, tmp_path):
    result = estimate_rate(ecg_record, engine="model")
    beats = result.beats.sample[1:]
    wfdb.wrann("strip", "atr", beats, ["N"] * len(beats), write_dir=str(tmp_path))
    (tmp_path / "<b>\x07.csv").write_text("")
    outcome = cli("regress", tmp_path, "--junit", tmp_path / "r.xml", "--json", "--jobs", 1)
    jobs = {(job["core"], job["record"]): job for job in json.loads(outcome.out)["jobs"]}
    assert outcome.status == 2 and "4 of 8 jobs" in outcome.err and "is empty" in outcome.err
    rate = jobs["estimator", "strip"]
    assert rate["compared"] > 4000 and rate["scores"]["beats_found"] == 100
    assert rate["scores"]["beats_true"] == pytest.approx(100 * len(beats) / (len(beats) + 1))
    assert rate["scores"]["shown"] == estimate_rate(ecg_record, engine="model").score.percentages()["shown"]
    assert (
        jobs["rice", "strip"]["scores"]["ratio_in_bits"]
        > jobs["slope", "strip"]["scores"]["ratio_in_bits"]
        > 2
    )
    report = JUnitXml.fromfile(str(tmp_path / "r.xml"))
    assert (report.tests, report.errors, report.failures) == (8, 4, 0)
    assert {case.name for suite in report for case in suite} == {"strip", "<b>?.csv"}


@pytest.mark.slow
def test_the_cache_goes_by_content_and_a_baseline_catches_a_fall(cli, ecg_record, tmp_path):
    def run(**options):
        return run_regression(ecg_record, ["slope"], seconds=7, **options).jobs[0]

    saved = tmp_path / "baseline.json"
    assert not run(fresh=True, save=saved).cached
    assert (again := run(baseline=saved)).cached and again.status == "pass"

    content = bytearray((signals := ecg_record.with_suffix(".dat")).read_bytes())
    content[:3000:3] = os.urandom(1000)
    signals.write_bytes(content)
    assert not (worse := run(baseline=saved)).cached and worse.status == "worse"
    assert run(baseline=saved, tolerance=60).status == "pass"
    outcome = cli("regress", ecg_record, "--core", "slope", "--seconds", 7, "--baseline", saved)
    assert outcome.status == 1 and "ratio_in_bits fell" in outcome.out
    assert cli("regress", ecg_record, "--baseline", saved).refused("--seconds")
    assert cli("regress", ecg_record, "--core", "rice", "--seconds", 7, "--baseline", saved).refused(
        "none of these"
    )


@pytest.mark.slow
def test_a_crash_takes_only_its_own_job(core_file, ecg_record):
    core = core_file(
        "        peaks = []\n",
        "        peaks = __import__('os')._exit(9) if self.params.decay == 1 else []\n",
    )
    run = run_regression(ecg_record, [core], settings={"decay": [1, 4]}, jobs=1)
    assert [job.status for job in run.jobs] == ["error", "pass"]
    assert "status 9" in run.jobs[0].message


@pytest.mark.slow
def test_an_interrupted_run_leaves_no_process_and_resumes(core_file, ecg_record, tmp_path):
    hang = "        while self.params.decay == 16 and (o := __import__('os')).environ.get('HANG'):\n"
    hang += "            open('pid', 'w').write(str(o.getpid())), __import__('time').sleep(60)\n"
    core = core_file("        peaks = []\n", f"{hang}        peaks = []  # {os.urandom(8).hex()}\n")
    command = [
        sys.executable,
        "-m",
        "pulsegate",
        "regress",
        ecg_record,
        "--core",
        core,
        "--set",
        "decay=4,16",
        "-j",
        "1",
    ]
    with subprocess.Popen(command, env=os.environ | {"HANG": "1"}, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (Path("pid").exists() and Path("pid").read_text()):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)
    run = run_regression(ecg_record, [core], settings={"decay": [4, 16]})
    assert run.passed and [job.cached for job in run.jobs] == [True, False]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--core", "lcd"], "no input stream"),
        (["--core", "missing.py"], "no file"),
        (["--set", "size=64"], "parameter named 'size'"),
        (["--set", "method=fused,magic"], "magic"),
        (["--jobs", 0], "at least 1"),
        (["--seconds", "nan"], "above 0"),
        (["--baseline", "strip.hea"], "not a result"),
        (["--save", "strip.dat"], "also an input"),
    ],
)
def test_bad_options_are_refused_before_any_work(cli, ecg_record, monkeypatch, arguments, cause):
    monkeypatch.chdir(ecg_record.parent)
    assert cli("regress", ecg_record, *arguments).refused(cause)


def test_a_core_file_that_does_not_run_names_its_line(cli, core_file):
    assert cli("export", core_file("    peak = 0", "    peak = nought")).refused(
        "peak_hold.py, line 35", "nought"
    )
    assert cli("export", core_file("CORE =", "core =")).refused("must set CORE")


def test_a_worker_with_other_source_refuses(ecg_record):
    outcome = run_job(
        Job(record=ecg_record, core="slope", core_source=None, settings={}, stretch=RecordPart(), code="0")
    )
    assert outcome.status == "error" and "differs" in outcome.message


def test_shrinking_keeps_just_what_the_failure_needs():
    assert shrink(np.arange(500), lambda cut: {7, 311, 312} <= set(cut), 60).tolist() == [7, 311, 312]
    assert len(shrink(np.arange(500), lambda cut: True, 0)) == 500


def test_version_1_still_opens(cli, tmp_path):
    (job,) = Regression.load(FROZEN / "v1-results.json").jobs
    assert (job.record, job.configuration, job.status) == ("strip", "rice sample_bits=16", "pass")
    assert job.scores["ratio_in_bits"] > 1
    assert json.loads(cli("replay", "slope", FROZEN / "v1-words.csv", "--json").out)["outputs_compared"] == 3
    newer = tmp_path / "newer.json"
    newer.write_text((FROZEN / "v1-results.json").read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="newer Pulsegate"):
        Regression.load(newer)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version 1", "version 2", "must start"),
        ("sample,", "code,", "line 2"),
        ("4095,1", "4095", "line 5"),
        ("4095", "4096", "4096"),
    ],
)
def test_bad_words_are_refused(cli, tmp_path, old, new, cause):
    (tmp_path / "w.csv").write_text((FROZEN / "v1-words.csv").read_text().replace(old, new))
    assert cli("replay", "slope", tmp_path / "w.csv").refused(cause)


def test_a_reproducer_of_a_core_that_takes_frames_is_a_whole_frame():
    good = find_core("classic-peaks")

    class Wrong(good.model):
        def search(self, rising, mirrored):
            return super().search(rising[::-1], mirrored[::-1])

    words = good.from_ecg(good.params, ecg_samples(8))
    reproducer = make_reproducer(replace(good, model=Wrong), good, words)
    assert reproducer.length == 2 * good.params.window < len(words)
