"""A recording's ECG as the ADC would give it."""

from collections.abc import Iterator

from pulsegate_models.devices.front_end import FrontEnd, FrontEndParams
from pulsegate_models.rate.signals import SAMPLE_RATE
from pulsegate_models.words import Words

from ..records.recording import Recording
from ..records.scale import millivolts_per_unit

CHUNK_SAMPLES = 20 * SAMPLE_RATE


class AdcSamples:
    """Iterate to get the samples in chunks."""

    def __init__(
        self,
        recording: Recording,
        channel: str | int | None = None,
        seconds: float | None = None,
        front_end: FrontEndParams | None = None,
    ) -> None:
        self.recording, self._params = recording, front_end
        self._index = recording.find_channel(channel)
        self.channel = recording.channels[self._index]
        self._length = recording.length_within(self._index, seconds)
        self.seconds = self._length / self.channel.fs
        self.delay_s = FrontEnd(self.channel.fs, front_end).delay_s
        self.codes_per_mv = (front_end or FrontEndParams()).codes_per_mv
        self._scale, notes = millivolts_per_unit(recording, self._index)
        self.notes = [*recording.notes, *notes]

    def __iter__(self) -> Iterator[Words]:
        front_end = FrontEnd(self.channel.fs, self._params)
        for block in self.recording.blocks(self._index, self._length):
            samples = front_end.process(block * self._scale)
            for start in range(0, len(samples), CHUNK_SAMPLES):
                yield samples[start : start + CHUNK_SAMPLES]
