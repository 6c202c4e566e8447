"""`python -m bench.training rate|rhythm` rewrites the weights of the detector and fusion, or of the rhythm core.

The second takes four minutes, and `rhythm.py` has its data. It listens through the detector, so it comes last. The
first takes eight, and learns from:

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

from pulsegate_hdl.dsp.network import Scorer
from pulsegate_hdl.sequencer import Program
from pulsegate_models.dsp.network import Network
from pulsegate_models.errors import PulsegateError
from pulsegate_models.rate import weights as rate_weights
from pulsegate_models.rate.fusion import FusionParams
from pulsegate_models.rhythm import weights as rhythm_weights

from .altered import altered_clips, hard_clips
from .decoys import decoy_clips
from .detector import train_detector
from .ectopy import labelled_hearts
from .invented import invented_clips
from .quality import train_quality
from .recorded import model_labelled_hearts, recorded_clips, tuning_records
from .rhythm import train_rhythm

SEEDS = (1, 4, 2, 9, 14, 6)
HEADER = '''"""The trained networks. `make train` writes this file, from the data that docs/results names."""

# ruff: noqa: E501
from ..dsp.network import Network

# fmt: off'''


def source(**networks: Network) -> str:
    text = HEADER
    for name, network in networks.items():
        rows = "".join(f'        "{feature}": {row},\n' for feature, row in network.weights.items())
        rest = "".join(f"    {n}={getattr(network, n)},\n" for n in ("biases", "gains"))
        text += f"\n{name} = Network(\n    weights={{\n{rows}    }},\n{rest})\n"
    return text


def check_fits(network: Network) -> None:
    """Raises `InputError` if a sequencer cannot hold it."""
    program = Program(FusionParams())
    scorer, scores = Scorer(program, network), program.array(network.outputs)
    with program.While():
        scorer.set_score(*(scores[n] for n in range(network.outputs)))
    program.assemble()


def train_rate() -> dict[str, Network]:
    altering, hardening, inventing, decoying, detecting, judging = map(np.random.default_rng, SEEDS)
    clips = [*recorded_clips(), *altered_clips(altering), *hard_clips(hardening), *invented_clips(inventing)]
    detector = train_detector(clips, detecting)
    quality = train_quality([*clips, *decoy_clips(decoying)], detector, judging)
    return {"BEAT_NETWORK": detector, "QUALITY_NETWORK": quality}


def train_for_the_rhythm() -> dict[str, Network]:
    hearts = labelled_hearts(tuning_records("mitdb") + tuning_records("svdb"))
    normal = model_labelled_hearts() + 4 * [each.heart for each in hearts]
    return train_rhythm(hearts, normal, np.random.default_rng(SEEDS[0]))


PARTS = {"rate": (train_rate, rate_weights), "rhythm": (train_for_the_rhythm, rhythm_weights)}


def main(part: str) -> int:
    train, weights = PARTS[part]
    try:
        networks = train()
        for network in networks.values():
            check_fits(network)
    except PulsegateError as error:
        print(error, file=sys.stderr)
        return 2
    Path(str(weights.__file__)).write_text(source(**networks))
    print(f"Wrote {weights.__file__}")
    return 0


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in PARTS:
        sys.exit(f"name one of {', '.join(PARTS)}")
    sys.exit(main(sys.argv[1]))
