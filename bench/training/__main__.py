"""`python -m bench.training` rewrites the weights of the beat detector and the fusion core.

It takes about five minutes, and learns from:

- The training half of each database, which `bench/databases.py` picks. Where only a rate is known, the beats are
  model-labelled, by a tracker that is told the rate.
- The same MIT-BIH records with other leads, speeds and sizes, with pauses, uneven intervals and runs of tachycardia put
  in, and with noise from the first half of `bw`, `em` and `ma`.
- Synthetic beats of the kind that the rate-meter tests use, and random noise.

Another seed or machine gives another network, whose figures differ by a few tenths of a point and may miss a target.
Run the benchmark and the tests again afterwards: the detector's program has only a few words to spare.
"""

import sys
from pathlib import Path

import numpy as np

from pulsegate_models.errors import PulsegateError
from pulsegate_models.rate import weights
from pulsegate_models.rate.network import Network

from .altered import altered_clips
from .decoys import decoy_clips
from .detector import train_detector
from .invented import invented_clips
from .quality import train_quality
from .recorded import recorded_clips

SEEDS = (1, 2, 9, 3, 1)
HEADER = '''"""The trained networks. `make train` writes this file, from the data in docs/results/accuracy.md."""

from .network import Network
'''


def source(**networks: Network) -> str:
    text = HEADER
    for name, network in networks.items():
        rows = "".join(f'        "{feature}": {row},\n' for feature, row in network.weights.items())
        rest = "".join(f"    {n}={getattr(network, n)},\n" for n in ("biases", "gains", "offset", "shift"))
        text += f"\n{name} = Network(\n    weights={{\n{rows}    }},\n{rest})\n"
    return text


def main() -> int:
    altering, inventing, decoying, detecting, judging = map(np.random.default_rng, SEEDS)
    try:
        clips = [*recorded_clips(), *altered_clips(altering), *invented_clips(inventing)]
    except PulsegateError as error:
        print(error, file=sys.stderr)
        return 2
    detector = train_detector(clips, detecting)
    quality = train_quality([*clips, *decoy_clips(decoying)], detector, judging)
    Path(weights.__file__).write_text(source(BEAT_NETWORK=detector, QUALITY_NETWORK=quality))
    print(
        f"Wrote {weights.__file__}, from {sum(len(clip.periods) for clip in clips) / 3600:.0f} hours of signal"
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
