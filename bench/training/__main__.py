"""`python -m bench.training` rewrites the weights of the beat detector and the fusion core.

It takes about eight minutes, and learns from:

- The training half of each database, which `bench/databases.py` picks. Where only a rate is known, the beats are
  model-labelled, by a tracker that is told the rate. Where nothing is, they are those on which two detectors agree.
- The same records with other leads, speeds and sizes, with pauses, uneven intervals, bigeminy and runs of tachycardia
  put in, and with noise from the first half of `bw`, `em` and `ma`.
- The signals of `bench/rate/hard_signals.py`, cut from the same records.
- Synthetic beats of the kind that the rate-meter tests use, and random noise.

Another seed or machine gives another network, whose figures differ by a few tenths of a point and often miss a target.
Run the benchmark and the tests again afterwards.
"""

import sys
from pathlib import Path

import numpy as np

from pulsegate_hdl.rate.network import check_fits
from pulsegate_models.errors import PulsegateError
from pulsegate_models.rate import weights
from pulsegate_models.rate.network import Network

from .altered import altered_clips, hard_clips
from .decoys import decoy_clips
from .detector import train_detector
from .invented import invented_clips
from .quality import train_quality
from .recorded import recorded_clips

SEEDS = (1, 4, 2, 9, 14, 6)
HEADER = '''"""The trained networks. `make train` writes this file, from the data in docs/results/accuracy.md."""

# ruff: noqa: E501
from .network import Network

# fmt: off'''


def source(**networks: Network) -> str:
    text = HEADER
    for name, network in networks.items():
        rows = "".join(f'        "{feature}": {row},\n' for feature, row in network.weights.items())
        rest = "".join(f"    {n}={getattr(network, n)},\n" for n in ("biases", "gains"))
        text += f"\n{name} = Network(\n    weights={{\n{rows}    }},\n{rest})\n"
    return text


def train() -> tuple[Network, Network]:
    altering, hardening, inventing, decoying, detecting, judging = map(np.random.default_rng, SEEDS)
    clips = [*recorded_clips(), *altered_clips(altering), *hard_clips(hardening), *invented_clips(inventing)]
    detector = train_detector(clips, detecting)
    return detector, train_quality([*clips, *decoy_clips(decoying)], detector, judging)


def main() -> int:
    try:
        detector, quality = train()
        check_fits(detector)
        check_fits(quality)
    except PulsegateError as error:
        print(error, file=sys.stderr)
        return 2
    Path(weights.__file__).write_text(source(BEAT_NETWORK=detector, QUALITY_NETWORK=quality))
    print(f"Wrote {weights.__file__}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
