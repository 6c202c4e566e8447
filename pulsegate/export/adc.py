"""The user's ADC, which the export of a core that takes its counts must be told about."""

from collections.abc import Mapping
from typing import Any

from pulsegate_models.errors import InputError
from pulsegate_tb.core import Block

_REQUIRED = {"fs": "--fs HZ", "bits": "--bits N", "counts_per_mv": "--counts-per-mv C"}
_FLAGS = _REQUIRED | {"signed": "--signed or --unsigned"}


def for_adc(core: Block, settings: Mapping[str, Any], **adc: float | None) -> Block:
    """`core` with these settings, and with the facts of `Block.adc` that are not None."""
    settings = dict(settings)
    for fact, value in adc.items():
        if value is None:
            continue
        if fact not in core.adc:
            raise InputError(f"{core.name} is not told about an ADC; leave out {_FLAGS[fact]}")
        if core.adc[fact] in settings:
            raise InputError(f"{_FLAGS[fact]} and --set both give {core.adc[fact]}; leave out one")
        settings[core.adc[fact]] = value
    return core.configured(settings)


def require_adc(core: Block) -> None:
    """No default is safe: with another ADC, the core gives a wrong rate and calls it good."""
    missing = [
        flag for fact, flag in _REQUIRED.items() if fact in core.adc and core.adc[fact] not in core.stated
    ]
    if missing:
        raise InputError(
            f"{core.name} must know your ADC's rate, width and scale; give {' '.join(missing)}, "
            "and --unsigned if it counts from 0"
        )


def adc_flags(core: Block) -> str:
    """The flags that describe the core's ADC, or nothing if it has none."""
    if not core.adc:
        return ""
    settings = core.params.settings()
    flags = [f"{flag.split()[0]} {settings[core.adc[fact]]:.12g}" for fact, flag in _REQUIRED.items()]
    return " ".join([*flags, "--signed" if settings[core.adc["signed"]] else "--unsigned"])
