import io
import json

import numpy as np
import pytest

from pulsegate.compress.compress import compress_recording
from pulsegate.compress.decode import PgzRecording
from pulsegate.compress.sweep import draw, sweep_quality
from pulsegate.formats.reader import open_recording
from pulsegate.records.recording import from_array
from pulsegate_models.errors import InputError

QUICK = ("--solvers", "omp", "--matrices", "sparse", "--ratios", "8,2", "--seconds", 4)


def test_a_point_is_what_compress_and_decompress_give(ecg_record, tmp_path):
    (point,) = sweep_quality(
        ecg_record, ratios=[3], matrices=["toeplitz"], solvers=["omp:dct"], seconds=4
    ).points
    file = tmp_path / "x.pgz"
    compress_recording(
        ecg_record,
        file,
        codec="cs",
        ratio=3,
        settings={"kind": "toeplitz"},
        channel=0,
        seconds=4,
        engine="model",
    )
    recording = open_recording(ecg_record)
    original, own = recording.counts(0, 0, 1440), recording.channels[0]
    error = np.linalg.norm(original - PgzRecording(file, solver="omp:dct").counts(0, 0, 1440))
    assert point.prd == pytest.approx(100 * error / np.linalg.norm(original - own.zero))
    assert point.prd_without_mean == pytest.approx(100 * error / np.linalg.norm(original - original.mean()))
    assert point.ratio_in_measurements == 512 / 171
    assert point.ratio_in_bits == pytest.approx(1440 * own.bits / 8 / file.stat().st_size)


def test_the_command_draws_and_reports(cli, ecg_record, tmp_path):
    outcome = cli("sweep", ecg_record, "-o", tmp_path / "s.png", *QUICK, "--json")
    gentle, hard = json.loads(outcome.out)["points"]
    assert (gentle["ratio_in_measurements"], hard["ratio_in_measurements"]) == (2, 8)
    assert gentle["prd_without_mean"] < 20 < hard["prd_without_mean"]
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


def test_a_flat_channel_is_drawn(cli, ecg_record, tmp_path):
    outcome = cli("sweep", ecg_record, "-o", tmp_path / "s.png", *QUICK, "--channel", "V5")
    assert outcome.status == 0
    assert all(words in outcome.out for words in ("Ratio in measurements", "Ratio in bits", "0.0 %"))


def test_a_name_is_not_read_as_mathtext():
    name = r"$\no_such{$"
    recording = from_array(np.arange(600) % 50, 360, name=name)
    figure = draw(sweep_quality(recording, ratios=[8], matrices=["sparse"], solvers=["omp"]))
    figure.savefig(io.BytesIO())
    assert name in figure.get_suptitle()


def test_a_channel_that_is_all_gap_is_refused():
    with pytest.raises(InputError, match="no samples"):
        sweep_quality(from_array(np.full(600, np.nan), 360), solvers=["omp"])


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--ratios", "2,x", "numbers"),
        ("--ratios", "2,nan", "ratio must be"),
        ("--ratios", "", "at least one"),
        ("--matrices", "sparse,dense", "dense"),
        ("--solvers", "omp,magic", "magic"),
        ("--seconds", "0", "seconds"),
        ("-o", "s.pdf", ".png"),
    ],
)
def test_bad_input_is_refused(cli, tmp_path, monkeypatch, option, value, words):
    monkeypatch.chdir(tmp_path)
    assert cli("sweep", "-o", "s.png", *QUICK, option, value).refused(words)
    assert not list(tmp_path.iterdir())
