from functools import cache

import numpy as np
import pytest

from pulsegate.node.receiver.archive import Archive
from pulsegate.node.receiver.decoder import Decoder
from pulsegate_models.node.logic import NodeLogicModel, NodeLogicParams
from pulsegate_tb.node.script import conversions, session, waking
from pulsegate_tb.stimulus import ecg_samples


class Link:
    """The node's model on one side and the decoder on the other, with no files."""

    @staticmethod
    def send(*ticks, **settings):
        params = NodeLogicParams(**settings)
        words = NodeLogicModel(params).process(np.concatenate([waking(params.hold_looks), *ticks]))
        data = words["byte"].astype(np.uint8).tobytes()
        return [data[at : at + 20] for at in range(0, len(data), 20)]

    @staticmethod
    def decode(data, piece=1 << 20):
        data = data if isinstance(data, bytes) else b"".join(data)
        decoder, archive = Decoder(), Archive("test", None)
        for at in range(0, len(data), piece):
            for stretch in decoder.feed(data[at : at + piece]):
                archive.add(stretch)
        for stretch in decoder.finish():
            archive.add(stretch)
        record = archive.record
        return np.column_stack([record.counts(n, 0, record.length) for n in (0, 1)]), list(archive.events)

    @staticmethod
    def ecg_ticks(seconds):
        signals = conversions(ecg_samples(seconds))
        return session(signals["ecg"], signals["respiration"])

    @staticmethod
    def signals(ticks):
        return np.column_stack([ticks["ecg"], ticks["respiration"]])

    @classmethod
    @cache
    def ecg(cls, mode):
        """40 s, in which the header's part of the sequence number wraps twice."""
        ticks = cls.ecg_ticks(40)
        return cls.send(ticks, mode=mode), cls.signals(ticks)


@pytest.fixture
def link():
    return Link
