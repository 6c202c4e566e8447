"""Verified FPGA cores for wearable heart sensing.

The names in `__all__` are the host's public interface. They load on first use, so that the command line
starts at once.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "CheckError": "pulsegate_models.errors",
    "InputError": "pulsegate_models.errors",
    "PulsegateError": "pulsegate_models.errors",
    "ToolError": "pulsegate_models.errors",
    "RateResult": "pulsegate.rate.result",
    "estimate_rate": "pulsegate.rate.estimate",
    "PulseResult": "pulsegate.pulse.result",
    "estimate_pulse": "pulsegate.pulse.estimate",
    "Recording": "pulsegate.records.recording",
    "from_array": "pulsegate.records.recording",
    "open_recording": "pulsegate.formats.reader",
    "SyntheticEcg": "pulsegate_models.rate.synthetic",
    "monitor_screen": "pulsegate.rate.screen",
    "export_core": "pulsegate.export.bundle",
    "build_board": "pulsegate.fpga.build",
    "compress_recording": "pulsegate.compress.compress",
    "decompress_file": "pulsegate.compress.decode",
    "write_recording": "pulsegate.formats.writers",
    "sweep_quality": "pulsegate.compress.sweep",
    "train_prior": "pulsegate.sensing.trainers",
    "recover_samples": "pulsegate.sensing.recovery",
    "train_dictionary": "pulsegate.sensing.trainers",
    "train_beat_dictionary": "pulsegate.sensing.trainers",
    "play_node": "pulsegate.node.sensor.run",
    "receive": "pulsegate.node.receiver.receive",
    "find_gestures": "pulsegate.motion.gestures",
    "run_regression": "pulsegate.regress.run",
    "find_core": "pulsegate_tb.catalogue",
    "open_handle": "pulsegate_tb.sim.handle",
    "simulate": "pulsegate_tb.sim.lockstep",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
