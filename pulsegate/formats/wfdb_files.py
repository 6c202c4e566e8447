"""WFDB records: any signal format, several segments, and mixed rates."""

from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

import numpy as np
import wfdb

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..records.names import MILLIVOLTS, unit_named
from ..records.recording import MAX_RATE_HZ, Channel, Recording, check_rate, rate_notes
from ..records.segment_scales import from_adc_counts, with_scales
from .header_fields import bad_field
from .wfdb_context import MARKS_SUFFIX, wfdb_context
from .wfdb_header import ABSENT, Header, Signal, read_header
from .wfdb_signal_file import SignalFile

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


class _Segment:
    """A header with signals of its own, and their files."""

    def __init__(self, header: Header, frames: int) -> None:
        self.header, self.files = header, dict[str, SignalFile]()
        stored = [signal for signal in header.signals if signal.is_stored]
        for name in dict.fromkeys(signal.file for signal in stored):
            signals = [signal for signal in stored if signal.file == name]
            if len({signal.format for signal in signals}) > 1:
                raise bad_field(header.path, "format", "differs between signals that share a file")
            self.files[name] = SignalFile(_beside(header.path, name, "signal file"), signals)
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
        self.notes = []
        if header.surplus_files:
            self.notes = [
                f"the header has more lines than its number of signals, {len(header.signals)}; they were left out"
            ]
        disagreement = rate_notes(header.fs if 0 < (header.fs or 0) <= MAX_RATE_HZ else None, fs)
        # Stretched to the given rate, the annotations would confirm any rate at all.
        self._is_annotated = self._annotations.is_file() and not disagreement
        self.notes = [*self.notes, *disagreement]
        if disagreement and self._annotations.is_file():
            self.notes = [
                *self.notes,
                "the annotations are timed by the header's rate, so they were not used",
            ]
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
        self.notes = [*dict.fromkeys([*self.notes, *notes])]
        return channel

    def _gain_in(self, channel: Channel, signal: Signal) -> float:
        """A segment's gain, in the channel's units."""
        if signal.units.casefold() == channel.units.casefold():
            return signal.gain
        ours, theirs = (MILLIVOLTS.get(unit_named(units)) for units in (channel.units, signal.units))
        if ours and theirs:
            return float(f"{signal.gain * ours / theirs:.15g}")
        self.notes = [
            *self.notes,
            f"the segments of {channel.name} differ in units, which were not converted",
        ]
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

    def annotated_beats(self) -> Floats | None:
        if not self._is_annotated:
            return None
        try:
            notes = wfdb.rdann(str(self._annotations.absolute().with_suffix("")), "atr")
        except Exception as error:
            raise InputError(f"{self._annotations} is damaged; mend it or move it away") from error
        # Annotations may count time more finely than the record's frames.
        finer = notes.fs / self._header.fs if notes.fs and self._header.fs else 1
        return notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / (self._fs * finer)


def _beside(header_path: Path, name: str, what: str) -> Path:
    """A record that was made on Windows may have the name in another letter case."""
    with suppress(OSError):  # A damaged name can be too long for the system.
        if (path := header_path.parent / name).is_file():
            return path
    alike = [other for other in header_path.parent.iterdir() if other.name.casefold() == name.casefold()]
    if len(alike) != 1 or not alike[0].is_file():
        raise InputError(f"{header_path} needs the {what} {name}, which is not beside it")
    return alike[0]
