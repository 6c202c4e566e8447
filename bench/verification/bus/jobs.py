"""What the benches of the buses are given: a core's maps, its input, and its golden model's answers."""

import pickle
from dataclasses import dataclass
from typing import Self

from pulsegate_models.bus.register_map import RegisterMap
from pulsegate_models.bus.stream_map import Channel, stream_map
from pulsegate_models.words import Layout, Words
from pulsegate_tb.core import Core

Word = dict[str, int]


def _by_name(layout: Layout, words: Words) -> list[Word]:
    return [dict(zip(layout, row, strict=True)) for row in layout.table(words).tolist()]


@dataclass(frozen=True)
class Case:
    words: list[Word]
    expected: dict[str, list[Word]]

    @classmethod
    def of(cls, core: Core, words: Words) -> Self:
        params = core.params
        answers = core.model(params).run(words)
        expected = {stream: _by_name(layout, answers[stream]) for stream, layout in params.outputs.items()}
        return cls(_by_name(params.i, words), expected)

    def assert_gave(self, outputs: dict[str, list[Word]]) -> None:
        for stream, expected in self.expected.items():
            for index, (got, wanted) in enumerate(zip(outputs[stream], expected, strict=False)):
                assert got == wanted, f"{stream}[{index}]: RTL {got}, model {wanted}"
            assert len(outputs[stream]) == len(expected), (
                f"{stream}: {len(outputs[stream])} words of {len(expected)}"
            )


@dataclass(frozen=True)
class BusJob:
    bus: str
    registers: RegisterMap
    channels: dict[str, Channel]
    latency: int
    cases: dict[str, Case]

    @classmethod
    def of(cls, core: Core, bus: str, cases: dict[str, Words]) -> Self:
        params, answered = core.params, {name: Case.of(core, words) for name, words in cases.items()}
        return cls(bus, RegisterMap(params), stream_map(params), params.latency, answered)

    def packed(self) -> dict[str, str]:
        """For the job file, which is JSON and has no form for the maps."""
        return {"pickle": pickle.dumps(self).hex()}

    @classmethod
    def unpacked(cls, job: dict[str, str]) -> Self:
        return pickle.loads(bytes.fromhex(job["pickle"]))
