"""Reads and writes WFDB records: any signal format, several segments, and mixed rates."""

import re
from bisect import bisect_right
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import WriteError, writing
from ..progress import Progress
from ..records.annotations import Annotations
from ..records.names import MILLIVOLTS, unit_named
from ..records.recording import MAX_RATE_HZ, Channel, Recording, check_rate, rate_notes
from ..records.segment_scales import from_adc_counts, with_scales
from .header_fields import bad_field
from .wfdb_header import (
    ABSENT,
    FLAC_BITS,
    LOSSY_COMMENT,
    MARKS_COMMENT,
    MARKS_SUFFIX,
    SAMPLE_BITS,
    Header,
    Signal,
    read_annotations,
    read_header,
    read_marks,
    wfdb_context,
)
from .writers import moved_marks_note, one_line_marks, sample_at, sample_tables, with_duration

_WORDS = {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}
"""These formats are plain arrays. An unsigned one has its zero in the middle."""
_PACKED = {24: (1, 3), 212: (2, 3), 310: (3, 4), 311: (3, 4)}
"""In these formats, so many samples share so many bytes."""
_FLAC_SUBTYPES = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
_DIFFERENCES = 8
_STRIDE = 1 << 16
"""In a file of differences, the sum so far is kept once in this many frames."""
_LONGEST_NOTE = 255


class _SignalFile:
    """The counts in one signal file, from any place in it."""

    def __init__(self, path: Path, signals: list[Signal]) -> None:
        self.path, self._sizes = path, [signal.per_frame for signal in signals]
        self._format, self._offset = signals[0].format, signals[0].offset
        self._sums = [np.array([signal.initial for signal in signals])]

    @cached_property
    def frames(self) -> int:
        """How many it holds."""
        if self._format in FLAC_BITS:
            import soundfile

            try:
                return max(soundfile.info(self.path).frames - self._offset, 0) // self._sizes[0]
            except soundfile.SoundFileError as error:
                raise InputError(f"{self.path} is not FLAC, as the format in its header says") from error
        size, bits = max(self.path.stat().st_size - self._offset, 0), SAMPLE_BITS[self._format]
        # Ten-bit samples go three to four bytes. In format 310, the second of them needs all four.
        if bits == 10:
            samples = size // 4 * 3 + (min(size % 4 // 2, 1) if self._format == 310 else size % 4 * 8 // 10)
        else:
            samples = size * 8 // bits
        return samples // sum(self._sizes)

    def counts(self, column: int, first: int, stop: int) -> Floats:
        """One signal in these frames, with NaN where a sample is missing."""
        counts = self._decode(first, stop)[column].astype(float).ravel()
        if self._format == _DIFFERENCES:
            return counts + self._sum_before(first)[column]
        counts[counts == -(1 << ((SAMPLE_BITS | FLAC_BITS)[self._format] - 1))] = np.nan
        return counts

    def _sum_before(self, frame: int) -> np.ndarray:
        def added(first: int, stop: int) -> list[int] | int:
            return [own[-1] for own in self._decode(first, stop)] if stop > first else 0

        while (known := len(self._sums) - 1) < frame // _STRIDE:
            self._sums.append(self._sums[-1] + added(known * _STRIDE, (known + 1) * _STRIDE))
        return self._sums[frame // _STRIDE] + added(frame - frame % _STRIDE, frame)

    def _decode(self, first: int, stop: int) -> list[np.ndarray]:
        """Each signal in these frames. Differences are summed from 0 at `first`."""
        width, read = sum(self._sizes), self._words if self._format in _WORDS else self._unpacked
        try:
            if self._format in FLAC_BITS:
                return self._from_flac(first * self._sizes[0], stop * self._sizes[0])
            frames = read(first * width, stop * width).reshape(stop - first, width)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"the signal file {self.path} is cut short or damaged") from error
        signals = np.hsplit(frames, list(accumulate(self._sizes[:-1])))
        return [own.cumsum() for own in signals] if self._format == _DIFFERENCES else signals

    def _from_flac(self, first: int, stop: int) -> list[np.ndarray]:
        import soundfile

        with soundfile.SoundFile(self.path) as file:
            bits = _FLAC_SUBTYPES.get(file.subtype, 32)
            if bits > FLAC_BITS[self._format] or self._sizes != self._sizes[:1] * file.channels:
                raise ValueError
            file.seek(self._offset + first)
            counts = file.read(stop - first, "int32").reshape(stop - first, file.channels)
        return list(counts.T >> (32 - bits))

    def _words(self, first: int, stop: int) -> np.ndarray:
        word = np.dtype(_WORDS[self._format])
        words = np.fromfile(self.path, word, stop - first, offset=self._offset + first * word.itemsize)
        return words.astype(np.int32) - (1 << (8 * word.itemsize - 1)) if word.kind == "u" else words

    def _unpacked(self, first: int, stop: int) -> np.ndarray:
        """wfdb reads only by a header that it can parse, so it gets a copy of these bytes with a plain one."""
        import wfdb

        group, size = _PACKED[self._format]
        low, high = first // group, -(-stop // group)
        data = np.fromfile(self.path, np.uint8, (high - low) * size, offset=self._offset + low * size)
        with writing(f"a temporary file in {gettempdir()}"), TemporaryDirectory() as folder:
            Path(folder, "x.hea").write_text(f"x 1 1 {stop - low * group}\nx.dat {self._format}\n")
            Path(folder, "x.dat").write_bytes(data.tobytes())
            record = wfdb.rdrecord(str(Path(folder, "x")), physical=False, smooth_frames=False, return_res=32)
        return record.e_d_signal[0][first % group :]


class _Segment:
    """A header with signals of its own, and their files."""

    def __init__(self, header: Header, frames: int) -> None:
        self.header, self.files = header, dict[str, _SignalFile]()
        stored = [signal for signal in header.signals if signal.is_stored]
        for name in dict.fromkeys(signal.file for signal in stored):
            signals = [signal for signal in stored if signal.file == name]
            if len({signal.format for signal in signals}) > 1:
                raise bad_field(header.path, "format", "differs between signals that share a file")
            self.files[name] = _SignalFile(_beside(header.path, name, "signal file"), signals)
        self.frames = frames or max((file.frames for file in self.files.values()), default=0)
        # Surplus lines are harmless only if the file's size shows that it has no room for them.
        if any(self.files[name].frames != frames for name in header.surplus_files if name in self.files):
            count = len(header.signals)
            listed = count + len(header.surplus_files)
            raise bad_field(header.path, "number of signals", f"is {count}, but it lists {listed}")

    def counts(self, n: int, first: int, stop: int) -> Floats:
        signal = self.header.signals[n]
        file, counts = self.files[signal.file], np.full((stop - first) * signal.per_frame, np.nan)
        first, stop = first + signal.skew, min(stop + signal.skew, self.frames)
        if stop > file.frames:
            raise InputError(
                f"the signal file {file.path} is cut short: it has {file.frames:,} frames, and the number of "
                f"samples in its header is {self.frames:,}; mend that, or read less with --seconds"
            )
        if first < stop:
            column = sum(other.is_stored and other.file == signal.file for other in self.header.signals[:n])
            counts[: (stop - first) * signal.per_frame] = file.counts(column, first, stop)
        return counts


class WfdbRecording(Recording):
    first_is_ecg = True

    def __init__(self, header_path: Path, fs: float | None = None) -> None:
        self.name, self._header = header_path.stem, read_header(header_path)
        header, self._annotations = self._header, header_path.with_suffix(".atr")
        if fs is None and not 0 < (header.fs or 0) <= MAX_RATE_HZ:
            limits = f"is not a number above 0 and at most {MAX_RATE_HZ:.0f}; give it with --fs"
            raise bad_field(header_path, "sampling frequency", limits)
        self._fs = check_rate(fs or header.fs or 0)

        self.context = wfdb_context(header, self._fs)

        if header.segments:
            segments = [None if name == ABSENT else self._segment(name, n) for name, n in header.segments]
            lengths = [frames for _, frames in header.segments]
        else:
            segments = [only := _Segment(header, header.frames)]
            lengths = [only.frames]
        self._starts = [0, *accumulate(lengths)]
        present = [segment for segment in segments if segment]
        if not present or not present[0].header.signals:
            raise InputError(f"{header_path} lists no signals")
        self.files = [header_path, self._annotations, *(segment.header.path for segment in present)]
        self.files += [header_path.with_suffix(MARKS_SUFFIX)] if self.context.marks else []
        self.files = [*dict.fromkeys([*self.files, *(f.path for s in present for f in s.files.values())])]

        # The first segment lists the signals. If it is empty, the others hold any of them, by name.
        self._layout, self._by_name = present[0].header.signals, not lengths[0]
        self._sources = [
            [
                self._find(index, own) if own and frames else None
                for own, frames in zip(segments, lengths, strict=True)
            ]
            for index in range(len(self._layout))
        ]
        if header.surplus_files:
            self.note(
                f"the header has more lines than its number of signals, {len(header.signals)}; they were left out"
            )
        disagreement = rate_notes(header.fs if 0 < (header.fs or 0) <= MAX_RATE_HZ else None, fs)
        # Stretched to the given rate, the annotations would confirm any rate at all.
        self._is_annotated = self._annotations.is_file() and not disagreement
        self.note(*disagreement)
        if disagreement and self._annotations.is_file():
            self.note("the annotations are timed by the header's rate, so they were not used")
        self.channels = [self._channel(index) for index in range(len(self._layout))]

    def _segment(self, name: str, frames: int) -> _Segment:
        header = read_header(_beside(self._header.path, f"{name}.hea", "segment header"))
        if header.segments:
            raise bad_field(header.path, "number of segments", "is given, but a segment cannot have segments")
        if frames and header.fs and self._header.fs and abs(header.fs / self._header.fs - 1) > 1e-3:
            raise bad_field(header.path, "sampling frequency", f"differs from that of {self.name}")
        return _Segment(header, frames)

    def _find(self, index: int, segment: _Segment) -> tuple[_Segment, int] | None:
        """Where a segment holds this channel, if it does."""
        wanted, signals = self._layout[index], segment.header.signals
        if self._by_name or sorted(s.name for s in signals) == sorted(s.name for s in self._layout):
            namesakes_before = sum(other.name == wanted.name for other in self._layout[:index])
            places = [n for n, signal in enumerate(signals) if signal.name == wanted.name][namesakes_before:]
        elif len(signals) == len(self._layout):
            places = [index]
        else:
            raise bad_field(segment.header.path, "number of signals", "differs from the first segment's")
        if not places or not signals[places[0]].is_stored:
            return None
        if signals[places[0]].per_frame != wanted.per_frame:
            field = f"number of samples a frame of signal {places[0]}"
            raise bad_field(segment.header.path, field, "differs from the first segment's")
        return segment, places[0]

    def _channel(self, index: int) -> Channel:
        listed = self._layout[index]
        held = {
            start * listed.per_frame: source[0].header.signals[source[1]]
            for start, source in zip(self._starts, self._sources[index], strict=False)
            if source
        } or {0: listed}
        first, widest = next(iter(held.values())), max(held.values(), key=lambda signal: signal.bits)
        channel = Channel(
            name=listed.name or f"signal {index}",
            fs=self._fs * listed.per_frame,
            length=self._starts[-1] * listed.per_frame,
            units=first.units,
            bits=widest.bits,
            zero=widest.zero,
        )
        scales = [(start, self._gain_in(channel, own), own.baseline) for start, own in held.items()]
        channel, notes = with_scales(channel, scales)
        self.note(*notes)
        return channel

    def _gain_in(self, channel: Channel, signal: Signal) -> float:
        """A segment's gain, in the channel's units."""
        if signal.units.casefold() == channel.units.casefold():
            return signal.gain
        ours, theirs = (MILLIVOLTS.get(unit_named(units)) for units in (channel.units, signal.units))
        if ours and theirs:
            return float(f"{signal.gain * ours / theirs:.15g}")
        self.note(f"the segments of {channel.name} differ in units, which were not converted")
        return signal.gain

    def read(self, index: int, start: int, stop: int) -> Floats:
        per_frame = self._layout[index].per_frame
        frame, end = start // per_frame, min(-(-stop // per_frame), self._starts[-1])
        pieces: list[Floats] = [np.empty(0)]
        while frame < end:
            number = bisect_right(self._starts, frame) - 1
            origin, until = self._starts[number], min(self._starts[number + 1], end)
            if source := self._sources[index][number]:
                pieces.append(source[0].counts(source[1], frame - origin, until - origin))
            else:
                pieces.append(np.full((until - frame) * per_frame, np.nan))
            frame = until
        counts = np.concatenate(pieces)[start % per_frame :][: stop - start]
        return from_adc_counts(self.channels[index], counts, start)

    def annotations(self) -> Annotations | None:
        if not self._is_annotated:
            return None
        notes = read_annotations(self._annotations)
        # Annotations may count time more finely than the record's frames.
        finer = notes.fs / self._header.fs if notes.fs and self._header.fs else 1
        return Annotations.of(notes.sample / (self._fs * finer), notes.symbol, notes.aux_note)


def _beside(header_path: Path, name: str, what: str) -> Path:
    """A record that was made on Windows may have the name in another letter case."""
    with suppress(OSError):  # A damaged name can be too long for the system.
        if (path := header_path.parent / name).is_file():
            return path
    alike = [other for other in header_path.parent.iterdir() if other.name.casefold() == name.casefold()]
    if len(alike) != 1 or not alike[0].is_file():
        raise InputError(f"{header_path} needs the {what} {name}, which is not beside it")
    return alike[0]


def write_wfdb(recording: Recording, path: Path, progress: Progress) -> list[str]:
    """By hand, because wfdb cannot write in pieces. 16 bits are tried first, and 32 if a sample needs them."""
    data = path.with_suffix(".dat")
    for bits in (16, 32):
        invalid, first, sums = -(1 << (bits - 1)), None, np.zeros(len(recording.channels), dtype=np.int64)
        with data.open("wb") as file:
            for table in map(np.rint, sample_tables(recording, recording.counts, progress)):
                if (np.abs(table) >= -invalid).any():
                    break
                values = np.nan_to_num(table, nan=invalid).astype(f"<i{bits // 8}")
                file.write(values.tobytes())
                first, sums = values[0] if first is None else first, sums + values.sum(axis=0)
            else:
                break
    else:
        raise InputError("the samples do not fit WFDB's 32 bits; write .npy or .csv")

    lines = [
        f"{path.stem} {len(recording.channels)} {recording.channels[0].fs:.15g} {recording.channels[0].length}"
    ]
    notes = []
    if began := recording.context.start:
        lines[0] += f" {began:%H:%M:%S}" + f".{began.microsecond:06}".rstrip(".0")
        lines[0] += f" {began:%d/%m}/{began.year:04}" if isinstance(began, datetime) else ""
        notes += [f"WFDB has no place for the start's time zone, {began.tzname()}"] if began.tzinfo else []
    for n, channel in enumerate(recording.channels):
        units = re.sub(
            r"[^\w/%^?-]", "_", channel.units.replace("\u00b5", "u").replace("\u03bc", "u"), flags=re.ASCII
        )
        name = " ".join(channel.name.encode("ascii", "replace").decode().split())
        if name != channel.name or channel.baseline != round(channel.baseline):
            notes.append(f"WFDB holds channel {n} as {name!r}, with a baseline of {round(channel.baseline)}")
        checksum = (int(sums[n]) + 32768) % 65536 - 32768
        calibration = f"{channel.gain!r}({round(channel.baseline)})/{units or 'NU'}"
        start = 0 if first is None else first[n]
        lines.append(
            f"{data.name} {bits} {calibration} {channel.bits} {channel.zero} {start} {checksum} 0 {name}"
        )
    if recording.context.lossy:
        lines.append(f"# {LOSSY_COMMENT} {recording.context.lossy_tag}")
    if recording.context.marks:
        lines.append(f"# {MARKS_COMMENT}")
        notes += _write_wfdb_marks(recording, path)
    path.write_text("\n".join(lines) + "\n")
    return notes


def _write_wfdb_marks(recording: Recording, path: Path) -> list[str]:
    """As comment annotations. One at sample 0 would be read as a definition, so it goes to sample 1."""
    import wfdb

    marks, notes = one_line_marks(sorted(recording.context.marks, key=lambda mark: mark.time_s))
    texts = [with_duration(mark).encode() for mark in marks]
    wfdb.wrann(
        path.stem,
        MARKS_SUFFIX[1:],
        np.array([max(sample_at(recording, mark.time_s), 1) for mark in marks]),
        ['"'] * len(marks),
        aux_note=[text[:_LONGEST_NOTE].decode(errors="ignore").encode().decode("latin-1") for text in texts],
        write_dir=str(path.parent),
    )
    if len(read_marks(path, 1.0)) != len(marks):  # wfdb hides a failed write.
        raise WriteError(f"cannot write {path.stem}{MARKS_SUFFIX}; make room, or write somewhere else")
    if max(map(len, texts)) > _LONGEST_NOTE:
        notes.append(f"WFDB cuts a mark to {_LONGEST_NOTE} bytes")
    return [f"the marks are in {path.stem}{MARKS_SUFFIX}", *notes, *moved_marks_note(recording)]
