"""The table of formats."""

from pkgutil import resolve_name

import numpy as np
import pytest

from pulsegate import InputError, compress_recording, from_array, open_recording
from pulsegate.formats.table import FORMATS, WRITTEN
from pulsegate.regress.plan import named_records

COUNTS = np.arange(400.0) % 7


@pytest.mark.parametrize("known", FORMATS, ids=lambda known: known.suffixes[0])
def test_the_functions_that_it_names_exist(known):
    assert all(callable(resolve_name(name)) for name in (known.reader, known.writer) if name)


def test_a_mark_tells_the_format_whatever_the_name(tmp_path):
    compress_recording(from_array(COUNTS, 100), tmp_path / "x.pgz", engine="model")
    recording = open_recording((tmp_path / "x.pgz").rename(tmp_path / "x.edf"), fs=200)
    assert recording.channels[0].fs == 200 and "states 100 Hz" in recording.notes[0]
    np.testing.assert_array_equal(recording.read(0, 0, 400), COUNTS)


@pytest.mark.parametrize("suffix", [".wav", ".npy", ".npz"])
def test_text_is_read_under_a_suffix_that_needs_its_mark(tmp_path, suffix):
    np.savetxt(path := tmp_path / f"x{suffix}", COUNTS)
    np.testing.assert_array_equal(open_recording(path, fs=100).read(0, 0, 400), COUNTS)


def test_a_zip_archive_is_an_npz_only_by_that_name(tmp_path):
    np.savez(tmp_path / "x.npz", ecg=COUNTS, fs=100)
    assert open_recording(tmp_path / "x.npz").channels[0].seconds == 4
    assert list(named_records([tmp_path])) == ["x.npz"]
    with pytest.raises(InputError, match="zip archive"):
        open_recording((tmp_path / "x.npz").rename(tmp_path / "x.zip"))


def test_the_help_names_what_is_written(cli):
    assert all(suffix in cli("decompress", "--help").out for suffix in WRITTEN)
