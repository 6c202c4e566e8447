"""WFDB's signal formats, and the oddities that real WFDB and EDF headers have."""

import edfio
import numpy as np
import pytest
import soundfile
import wfdb

from pulsegate import (
    InputError,
    compress_recording,
    decompress_file,
    estimate_rate,
    from_array,
    open_recording,
)
from pulsegate.compress import container
from pulsegate.records.recording import BLOCK_SAMPLES, Channel
from pulsegate_models.signals import State
from pulsegate_tb.stimulus import sample_ecg

COUNTS = np.rint(sample_ecg()[0][:3600] * 200).astype(int)


def samples(recording, index=0):
    return recording.read(index, 0, recording.channels[index].length)


def through_rice(path):
    compress_recording(path, path.with_suffix(".pgz"), engine="model")
    return open_recording(path.with_suffix(".pgz"))


def packed(frames, fmt):
    """The bytes of a signal file, after the WFDB specification."""
    flat = frames.ravel()
    if fmt in (212, 310, 311):
        group, bits = (2, 12) if fmt == 212 else (3, 10)
        a, b, *c = (
            (np.append(flat, [0] * (-len(flat) % group)).astype(int) % (1 << bits)).reshape(-1, group).T
        )
        if fmt == 212:
            words = a | b >> 8 << 12 | (b & 255) << 16
        elif fmt == 310:
            words = a << 1 | (c[0] & 31) << 11 | b << 17 | c[0] >> 5 << 27
        else:
            words = a | b << 10 | c[0] << 20
        return words.astype("<u4").view("u1").reshape(-1, 4)[:, : group + 1].tobytes()
    if fmt == 24:
        return flat.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()
    kind = {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}[fmt]
    return (flat + {80: 128, 160: 32768}.get(fmt, 0)).astype(kind).tobytes()


def record_in_format(folder, fmt, frames, per_frame=(1,), skews=(0,), offset=0):
    stored = np.random.default_rng(fmt).integers(-127, 128, (frames, sum(per_frame)))
    if fmt > 500:
        bits, count = fmt - 500, len(per_frame)
        table = stored.reshape(frames, count, -1).transpose(0, 2, 1).reshape(-1, count)
        table = np.pad(table, ((offset, 0), (0, 0))).astype(np.int32) << 32 - bits
        soundfile.write(
            folder / "x.dat", table, 8000, "PCM_S8" if bits == 8 else f"PCM_{bits}", format="FLAC"
        )
    else:
        (folder / "x.dat").write_bytes(bytes(offset) + packed(stored, fmt))
    lines = [
        f"x.dat {fmt}x{count}:{skew}+{offset} 200(3)/mV 0 0 {40 + n} 0 0 lead {n}"
        for n, (count, skew) in enumerate(zip(per_frame, skews, strict=True))
    ]
    (folder / "x.hea").write_text("\n".join([f"x {len(lines)} 250 {frames}", *lines]))
    return folder / "x.hea"


def whole_read(path):
    return wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False).e_p_signal


FORMATS = [8, 16, 24, 32, 61, 80, 160, 212, 310, 311, 508, 516, 524]


@pytest.mark.parametrize("fmt", FORMATS)
def test_every_format_is_read_and_compressed_exactly_across_blocks(tmp_path, fmt):
    path = record_in_format(tmp_path, fmt, BLOCK_SAMPLES + 7)
    recording, (wanted,) = open_recording(path), whole_read(path)
    np.testing.assert_array_equal(np.concatenate([*recording.blocks(0, len(wanted))]), wanted)
    np.testing.assert_array_equal(samples(through_rice(path)), wanted)


@pytest.mark.parametrize("fmt", FORMATS)
def test_any_stretch_of_signals_that_share_a_file_with_skew_and_offset(tmp_path, fmt):
    per_frame, skews = (2, 2, 2) if fmt > 500 else (1, 3, 1), (0, 2, 5)
    # wfdb itself cannot skew every format, nor several samples a frame, so that is done here.
    unskewed = whole_read(record_in_format(tmp_path, fmt, 101, per_frame, (0, 0, 0), offset=13))
    path = record_in_format(tmp_path, fmt, 101, per_frame, skews, offset=13)
    recording, back = open_recording(path), through_rice(path)
    for n, signal in enumerate(unskewed):
        late = skews[n] * per_frame[n]
        wanted = np.append(signal[late:], [np.nan] * late)
        np.testing.assert_array_equal(samples(back, n), wanted)
        for start in range(0, len(wanted), 7):
            stop = min(start + 8, len(wanted))
            np.testing.assert_array_equal(recording.read(n, start, stop), wanted[start:stop])


@pytest.mark.parametrize("fmt", FORMATS)
def test_the_length_follows_from_the_file_in_every_format(tmp_path, fmt):
    path = record_in_format(tmp_path, fmt, 102, offset=5)
    (wanted,) = whole_read(path)
    path.write_text(path.read_text().replace("250 102", "250 0"))
    np.testing.assert_array_equal(samples(open_recording(path)), wanted)


@pytest.mark.parametrize("fmt", FORMATS[1:])
def test_the_lowest_count_is_a_missing_sample(tmp_path, fmt):
    bits = {61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}.get(fmt, fmt % 500)
    counts, path = np.array([0, 1, 2]) - (1 << bits - 1), record_in_format(tmp_path, fmt, 3)
    if fmt > 500:
        subtype = soundfile.info(tmp_path / "x.dat").subtype
        soundfile.write(
            tmp_path / "x.dat", counts.astype(np.int32) << 32 - bits, 8000, subtype, format="FLAC"
        )
    else:
        (tmp_path / "x.dat").write_bytes(packed(counts, fmt))
    np.testing.assert_array_equal(open_recording(path).counts(0, 0, 3), [np.nan, *counts[1:]])


PLAIN = b"x 1 360 3600\nx.dat 16 200(4)/mV 12 0 0 0 0 ECG\n"


def odd_wfdb(folder, old, new):
    assert old in PLAIN
    COUNTS.astype("<i2").tofile(folder / "x.dat")
    (folder / "x.hea").write_bytes(PLAIN.replace(old, new))
    return folder / "x.hea"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"3600", b"3600 05-May-2020 09:49:17"),
        (b"3600", b"3600 25:61:00 2006"),
        (b"3600", b"09:49:17"),
        (b"3600", b"0"),
        (b"3600", b"3.6e3"),
        (b"360 ", b"3.6E+02 "),
        (b"360 ", b"360,0/720(5) "),
        (b"x 1", b"beats/x.mat 1"),
        (b"x.dat", b"C:\\beats\\X.DAT"),
        (b"200(4)/mV", b"2E2(4.0)/mV"),
        (b"200(4)/mV", b"200,0(+4)/mV"),
        (b"200(4)/mV", b"200/mV(4)"),
        (b"200(4)/mV", b"200(4) mV"),
        (b"12 0 0 0 0", b"12.0 0.0 nan -1.5 0"),
        (b"ECG\n", b"ECG\nother.dat 16\n"),
        (b"ECG\n", b"ECG\0\0\r\n\x1a"),
        (PLAIN, "# caf\u00e9\n".encode("utf-8-sig") + PLAIN.replace(b" ", b"\t").replace(b"\n", b"\r")),
        (PLAIN, PLAIN.decode().encode("utf-16")),
    ],
    ids=lambda text: text[:12].decode("ascii", "ignore").replace("\0", ""),
)
def test_a_harmless_oddity_in_a_wfdb_header(tmp_path, old, new):
    recording = open_recording(odd_wfdb(tmp_path, old, new))
    assert recording.channels == [
        Channel(name="ECG", fs=360, length=3600, units="mV", gain=200, baseline=4, bits=12)
    ]
    np.testing.assert_array_equal(recording.counts(0, 0, 3600), COUNTS)


def test_a_record_with_spaces_in_its_name(tmp_path):
    COUNTS.astype("<i2").tofile(tmp_path / "run 2.dat")
    (tmp_path / "run 2.hea").write_bytes(PLAIN.replace(b"x", b"run 2"))
    np.testing.assert_array_equal(samples(open_recording(tmp_path / "run 2")), (COUNTS - 4) / 200)


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        (b"x 1", b"x 2", "number of signals is 2, but it lists 1"),
        (b"3600\n", b"1800\nx.dat 16\n", "number of signals is 1, but it lists 2"),
        pytest.param(b"x.dat", b"x" * 300, "needs the signal file", id="a name too long"),
        (b"x 1", b"x one", "number of signals"),
        (b"360 ", b"fast ", "sampling frequency"),
        (b"360 ", b"1e12 ", "sampling frequency"),
        (b"3600", b"-5", "number of samples"),
        (b"3600", b"3601", "number of samples in its header is 3,601"),
        (b" 16 ", b" 17 ", "format of signal 0"),
        (b" 16 ", b" 516 ", "not FLAC"),
        (b"200", b"2OO", "gain of signal 0"),
        (b"(4)", b"(four)", "baseline of signal 0"),
        (b"12 0", b"12 O", "ADC zero of signal 0"),
        (PLAIN, b"x/3 1 360 7200\nx 3600\n", "number of segments"),
    ],
)
def test_a_wfdb_header_is_refused_with_the_field_named(tmp_path, old, new, field):
    with pytest.raises(InputError, match=field):
        samples(open_recording(odd_wfdb(tmp_path, old, new)))


def segmented(folder, scales, counts=COUNTS, bits=12):
    """A layout, then a segment for each gain, baseline and unit, each followed by a gap."""
    (folder / "layout.hea").write_text("layout 2 360 0\n~ 0 1/mV 12 0 0 0 0 II\n~ 0 1/NU 12 0 0 0 0 RESP\n")
    lines = ["layout 0"]
    for n, (gain, baseline, units) in enumerate(scales):
        counts.astype("<i2").tofile(folder / f"s{n}.dat")
        signal = f"s{n}.dat 16 {gain}({baseline})/{units} {bits} 0 0 0 0 II"
        (folder / f"s{n}.hea").write_text(f"s{n} 1 360 {len(counts)}\n{signal}\n")
        lines += [f"s{n} {len(counts)}", "~ 10"]
    first = f"x/{len(lines)} 2 360 {len(scales) * (len(counts) + 10)}"
    (folder / "x.hea").write_text("\n".join([first, *lines]))
    return folder / "x.hea"


@pytest.mark.parametrize(
    ("gains", "has_common_gain"),
    [((86, 81), True), ((1.25, -0.5, 1.25), True), ((86, 81, 127, 255, 83.3333, 1023, 61), False)],
)
def test_segments_that_differ_in_gain_come_back_exactly(tmp_path, gains, has_common_gain):
    path = segmented(tmp_path, [(gain, 7 * n, "mV") for n, gain in enumerate(gains)])
    wanted, recording = whole_read(path)[0], open_recording(path)
    np.testing.assert_array_equal(samples(recording), wanted)
    np.testing.assert_array_equal(samples(through_rice(path)), wanted)
    assert path.with_suffix(".pgz").stat().st_size < len(wanted)

    assert ("rounds" not in recording.notes[0]) == has_common_gain
    decompress_file(path.with_suffix(".pgz"), tmp_path / "back.hea")
    back = samples(open_recording(tmp_path / "back.hea"))
    np.testing.assert_allclose(back, wanted, rtol=0, atol=0 if has_common_gain else 1e-7)


def test_segments_that_differ_in_units(tmp_path):
    first, second = samples(open_recording(segmented(tmp_path, [(200, 0, "mV"), (0.2, 0, "uV")]))).reshape(
        2, -1
    )
    np.testing.assert_array_equal(first, second)


def test_clipping_is_seen_in_a_segments_own_counts(tmp_path):
    path = segmented(tmp_path, [(86, 0, "mV"), (81, 0, "mV")], COUNTS.clip(-127, 127), bits=8)
    assert (estimate_rate(path, engine="model").state == State.CLIPPED).any()


EDF_FIELDS = {
    "date": (168, 16),
    "size": (184, 8),
    "records": (236, 8),
    "duration": (244, 8),
    "signals": (252, 4),
    "units": (448, 8),
    "physical minimum": (464, 8),
    "physical maximum": (480, 8),
    "digital minimum": (496, 8),
    "digital maximum": (512, 8),
    "samples": (688, 8),
    "spare's physical maximum": (488, 8),
    "spare's digital maximum": (520, 8),
}


def odd_edf(folder, changes, counts=COUNTS):
    """An ECG at 200 counts a millivolt, and a spare channel."""
    ranges = {"physical_range": (-10.24, 10.235), "digital_range": (-2048, 2047), "physical_dimension": "mV"}
    signals = [
        edfio.EdfSignal.from_digital(COUNTS.astype(np.int16), 360, label=label, **ranges)
        for label in ("ECG", "spare")
    ]
    edfio.Edf(signals).write(path := folder / "x.edf")
    data = bytearray(path.read_bytes()[:768])
    for field, text in ({"physical minimum": b"-10.24", "physical maximum": b"10.235"} | changes).items():
        start, width = EDF_FIELDS[field]
        data[start : start + width] = text.ljust(width)
    path.write_bytes(data + np.tile(counts.reshape(-1, 360), 2).astype("<i2").tobytes())
    return path


@pytest.mark.parametrize(
    "changes",
    [
        {"date": b"yy:13:0025:00:61"},
        {"size": b"256"},
        {"size": b""},
        {"records": b""},
        {"records": b"-1\0\0\0\0\0\0"},
        {"duration": b"1,000"},
        {"signals": b"2\0xy"},
        {"samples": b"360.0"},
        {"physical minimum": b"-10,24", "physical maximum": b"+10,235"},
        {"digital minimum": b"-2048.00"},
        {"spare's physical maximum": b"-10.24"},
        {"spare's physical maximum": b"NaN"},
        {"spare's digital maximum": b"-2048"},
    ],
    ids=str,
)
def test_a_harmless_oddity_in_an_edf_header(tmp_path, changes):
    recording = open_recording(odd_edf(tmp_path, changes))
    assert recording.channels[0] == Channel(name="ECG", fs=360, length=3600, units="mV", gain=200, bits=12)
    np.testing.assert_array_equal(samples(recording), COUNTS / 200)
    np.testing.assert_array_equal(recording.counts(1, 0, 3600), COUNTS)


@pytest.mark.parametrize(
    ("changes", "note", "length"),
    [
        ({"physical maximum": b"high"}, "without units, since its physical maximum", 3600),
        ({"records": b"8"}, "other 2 were not read", 2880),
    ],
)
def test_what_an_edf_header_leaves_unread_is_noted(tmp_path, changes, note, length):
    recording = open_recording(odd_edf(tmp_path, changes))
    assert note in recording.notes[0]
    np.testing.assert_array_equal(recording.counts(0, 0, recording.channels[0].length), COUNTS[:length])


def test_unsigned_edf(tmp_path):
    path = odd_edf(tmp_path, {"digital minimum": b"0", "digital maximum": b"65535"}, COUNTS + 32768)
    np.testing.assert_array_equal(open_recording(path).counts(0, 0, 3600), COUNTS + 32768)


def test_edf_samples_that_start_late(tmp_path):
    padded_by_characters = odd_edf(tmp_path, {}).read_bytes().replace(b"mV", "\u00b5V".encode(), 2)
    stated = odd_edf(tmp_path, {"size": b"1024"}).read_bytes()
    for data in (padded_by_characters, stated[:768] + bytes(256) + stated[768:]):
        (tmp_path / "x.edf").write_bytes(data)
        np.testing.assert_array_equal(samples(open_recording(tmp_path / "x.edf")), COUNTS / 200)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"signals": b"two"}, "number of signals"),
        ({"signals": b"999"}, "number of signals"),
        ({"signals": b"3"}, "number of signals"),
        ({"samples": b"-360"}, "number of samples in a data record of signal 0"),
        ({"duration": b"0"}, "duration of a data record"),
        ({"duration": b"long"}, "duration of a data record"),
    ],
)
def test_an_edf_header_is_refused_with_the_field_named(tmp_path, changes, field):
    with pytest.raises(InputError, match=field):
        open_recording(odd_edf(tmp_path, changes))


def test_fs_stands_in_for_an_unusable_rate(tmp_path):
    for path in (odd_edf(tmp_path, {"duration": b"0"}), odd_wfdb(tmp_path, b"360 ", b"fast ")):
        assert open_recording(path, fs=360).channels[0].seconds == 10


def test_edf_with_only_annotations(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write(tmp_path / "x.edf")
    with pytest.raises(InputError, match="only annotations"):
        open_recording(tmp_path / "x.edf")


MICROVOLTS = [
    *("\u00b5V".encode(encoding) for encoding in ("utf-8", "latin-1", "cp437")),
    *("\u03bcV".encode(encoding) for encoding in ("utf-8", "cp1253", "shift-jis", "gbk", "euc-kr")),
    *(
        spelling.encode()
        for spelling in ("\u00c2\u00b5V", "\ufffdV", "\u33b6", "?V", "mcV", "\u043c\u043a\u0412")
    ),
]


@pytest.mark.parametrize("units", MICROVOLTS)
def test_microvolts_in_any_encoding(tmp_path, units):
    for path in (odd_wfdb(tmp_path, b"mV", units), odd_edf(tmp_path, {"units": units})):
        assert open_recording(path).channels[0].units == "uV"


@pytest.mark.parametrize(
    ("changes", "field"),
    [({"fs": 1e12}, "sampling rate"), ({"gain": 1e-320}, "gain"), ({"scales": ((5, 1.0, 0.0),)}, "scales")],
)
def test_a_pgz_header_is_refused_with_the_field_named(cli, tmp_path, changes, field):
    channel = Channel(**{"name": "ECG", "fs": 360.0, "length": 0} | changes)
    (path := tmp_path / "x.pgz").write_bytes(container.Header("rice", {}, 1, [channel], [0]).to_bytes())
    assert cli("decompress", path, "-o", tmp_path / "x.hea").refused(field)


@pytest.mark.parametrize(("units", "misfit"), [(b"uV", "too little"), (b"V", "too much")])
def test_an_amplitude_that_does_not_fit_the_unit_is_noted(tmp_path, units, misfit):
    (note,) = estimate_rate(odd_wfdb(tmp_path, b"mV", units), engine="model").notes
    assert misfit in note and f"stated unit, {units.decode()}" in note
    note = estimate_rate(odd_edf(tmp_path, {"units": units}), engine="model").notes[0]
    assert f"stated unit, {units.decode()}" in note
    assert not estimate_rate(odd_wfdb(tmp_path, b"mV", b"mV"), engine="model").notes


def test_the_start_of_a_cut_wfdb_record_can_be_played(tmp_path):
    assert estimate_rate(odd_wfdb(tmp_path, b"3600", b"36000"), engine="model", seconds=9).valid.any()


def test_one_sample_too_few_is_not_rounded_up():
    with pytest.raises(InputError, match=r"gives 5\.997 s of signal; a rate needs at least 6 s"):
        estimate_rate(from_array(COUNTS[: 6 * 360 - 1] / 200, 360), engine="model")
