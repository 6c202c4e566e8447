"""The labels by the split of de Chazal, O'Dwyer and Reilly: a network that is trained on DS1 alone, scored on DS2."""

import numpy as np

from pulsegate.rhythm.scoring import SCORED, gross, score_labels
from pulsegate_models.rhythm.words import Kind, Label
from pulsegate_models.signals import SAMPLE_RATE

from ..databases import annotations_of, database, mitdb
from ..figures import Figures
from ..rate.hearts import millivolts
from ..training.clips import played
from ..training.ectopy import labelled_hearts
from ..training.rhythm import Heard, ectopy_clips, train_labels
from .labels import HEADER
from .playing import PACED

DS1 = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"


def measure(figures: Figures) -> None:
    chance, hearts = (
        np.random.default_rng(1),
        labelled_hearts([database("mitdb") / f"{n}.hea" for n in DS1.split()]),
    )
    network = train_labels(
        list(map(Heard, ectopy_clips(chance, hearts, [each.heart for each in hearts]))), chance
    )
    tallies = []
    for record in (record for record in mitdb() if record.stem not in (*DS1.split(), *PACED)):
        clip = played("mitdb", *millivolts(record), correlate=False)
        findings = Heard(clip).findings(labels=network)[0]
        beats = findings[findings["kind"] == Kind.LABEL]
        labels = np.array([label.name for label in Label])[beats["item"]]
        time_s = beats["value"] / SAMPLE_RATE - clip.delay_s
        tallies.append(score_labels(time_s, labels, annotations_of(record), (0, np.inf)))
    pooled = gross(tallies)
    figures.table(
        ["Records", *HEADER], [["DS2, trained on DS1", *(v for n in SCORED for v in pooled[n].values())]]
    )
