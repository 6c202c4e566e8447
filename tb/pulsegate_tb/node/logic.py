"""Bench cases for the node without its pins."""

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE, codes_per_mv
from pulsegate_models.node.logic import NodeLogicModel, NodeLogicParams
from pulsegate_models.node.messages import Note
from pulsegate_models.rate.synthetic import SyntheticEcg
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from .script import session, waking, woken_session


def _two_sessions(p: NodeLogicParams) -> dict[str, Words]:
    """The second is just long enough for a rate to be shown, and is ended by the charger."""
    first = session(np.arange(40) * 999, -5, gain=8, number=9)
    first["kind"][3], first["value"][3], first["lead_off"] = Note.ACCELERATION_Z, 0x5A3, 3
    first["lead_off"][8:] = np.repeat([1, 0, 2, 0], 8)
    millivolts, _ = SyntheticEcg(seconds=7, fs=ADS_RATE, bpm=187).generate()
    second = session(np.rint(millivolts * codes_per_mv(4)).astype(int), gain=4, number=54)
    second["lead_off"][[20, 120]] = 1, 2
    second["usb"][-90:], second["charged"][-2:] = 1, 1
    return {"two sessions": np.concatenate([waking(p.hold_looks), first, second])}


NODE_LOGIC = Core(
    name="node-logic",
    summary="The node without its pins: state machine, rate and packets",
    params=NodeLogicParams(),
    model=NodeLogicModel,
    rtl=LazyRtl("pulsegate_hdl.node.logic:NodeLogic"),
    from_ecg=woken_session,
    cases=_two_sessions,
    bench_seconds=0.2,
    variants={"rhythm": {"with_rhythm": True}},
    handshake=Handshake(),
    mutants=8,
)
