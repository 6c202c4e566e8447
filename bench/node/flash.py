"""The bytes that a day of ECG takes in a flash memory, in each mode of the packetiser and without its packets."""

from typing import Any

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE, GAINS, codes_per_mv
from pulsegate_models.node.packetiser import PacketiserModel, PacketiserParams
from pulsegate_models.node.packets import PACKET_BYTES, PAYLOAD_BYTES, Kind

from ..compress.heart_kept import at_rate
from ..databases import is_training, mitdb
from ..figures import Figures

SETTINGS: dict[str, tuple[dict[str, Any], int]] = {
    "`raw`": ({"mode": "raw"}, 1),
    "`slope`": ({"mode": "slope"}, 1),
    "`rice`": ({"mode": "rice"}, 1),
    "`range`, every count kept": ({"mode": "range", "max_error": 51}, 6),
    "`range`": ({"mode": "range"}, 6),
    "`subsampled`": ({"mode": "subsampled"}, 6),
    "`cs`": ({"mode": "cs"}, 6),
    "`wavelet`": ({"mode": "wavelet"}, 6),
}
"""With the gain whose scale the samples are brought to. One count of 5 µV is 104 at a gain of 6."""
_DAY_S = 86_400


def measure(figures: Figures) -> None:
    recordings = [at_rate(record, ADS_RATE) for record in mitdb() if not is_training(record)]
    signals, rows = [own.read(0, 0, own.channels[0].length) for own in recordings], []
    for name, (settings, gain) in SETTINGS.items():
        params, kinds = PacketiserParams(with_respiration=False).changed(settings), []
        for millivolts in signals:
            words = params.i.words(
                ecg=np.rint(millivolts * codes_per_mv(gain)).astype(int), gain=GAINS.index(gain)
            )
            kinds.append(PacketiserModel(params).process(words)["byte"][::PACKET_BYTES] >> 4)
        packets, days = np.concatenate(kinds), sum(map(len, signals)) / ADS_RATE / _DAY_S
        payload = np.count_nonzero(packets != Kind.CLOCK) * PAYLOAD_BYTES
        rows.append([name, len(packets) * PACKET_BYTES / days / 1e6, payload / days / 1e6])
    figures.table(["Mode", "MB a day", "Of which the ECG's payloads"], rows)
