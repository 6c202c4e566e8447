"""Ways to take the design's picture to a board's pins: in parallel, or as DVI's serial lanes."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol

from amaranth import Cat, ClockSignal, Const, Instance, Module, Signal, Value

from pulsegate_models.video.tmds import TmdsEncoderParams

from ..video.tmds import TmdsEncoder
from .clocks import NewPin

OutputCell = Callable[..., Instance]
"""Given a pin and a value, a register in the pin's I/O cell. A second value is sent while the clock is low."""

CLOCK_SYMBOL = 0b00000_11111


@dataclass(frozen=True)
class Picture:
    """The design's `video_*` ports."""

    red: Signal
    green: Signal
    blue: Signal
    hsync: Signal
    vsync: Signal
    enable: Signal


class VideoOutput(Protocol):
    def build(self, m: Module, picture: Picture, in_reset: Value, new_pin: NewPin) -> None: ...


def _widened(colour: Value, bits: int) -> Value:
    """Repeating the bits below themselves keeps black at zero and white at full scale."""
    return colour.replicate(bits)[-bits:]


@dataclass(frozen=True)
class ParallelVideo:
    """For a resistor ladder, a video DAC or a DVI transmitter. Its pins' names start with `prefix`.

    `clock`, `enable` or `blank_n`, and `sync_n` are there if the board `offers` them. The clock is inverted,
    so that it rises midway between two changes of the other pins.
    """

    prefix: str
    colour_bits: tuple[int, int, int]
    offers: Collection[str]
    output_cell: OutputCell | None

    def build(self, m: Module, picture: Picture, in_reset: Value, new_pin: NewPin) -> None:
        outputs: dict[str, Value] = {"hsync": picture.hsync, "vsync": picture.vsync}
        for name, bits in zip(("red", "green", "blue"), self.colour_bits, strict=True):
            outputs[name] = _widened(getattr(picture, name), bits)
        # A low `sync_n` keeps a DAC from adding a pedestal to green.
        optional = {"enable": picture.enable, "blank_n": picture.enable, "sync_n": Const(0)}
        outputs |= {name: value for name, value in optional.items() if self.prefix + name in self.offers}

        for name, value in outputs.items():
            pin = new_pin(self.prefix + name, len(value))
            if self.output_cell:
                for bit in range(len(pin)):
                    m.submodules[f"{name}_{bit}"] = self.output_cell(pin[bit], value[bit])
            else:
                m.d.comb += pin.eq(value)
        if f"{self.prefix}clock" in self.offers:
            clock = new_pin(f"{self.prefix}clock", 1)
            if self.output_cell:
                m.submodules.pixel_clock = self.output_cell(clock, Const(0), Const(1))
            else:
                m.d.comb += clock.eq(~ClockSignal())


def tmds_symbols(m: Module, picture: Picture) -> list[Value]:
    """For DVI's three data lanes, in order."""
    symbols = []
    for name in ("blue", "green", "red"):
        m.submodules[f"{name}_encoder"] = encoder = TmdsEncoder(TmdsEncoderParams())
        pixel = encoder.i.payload
        m.d.comb += [encoder.i.valid.eq(1), encoder.o.ready.eq(1), pixel.visible.eq(picture.enable)]
        m.d.comb += pixel.colour.eq(_widened(getattr(picture, name), len(pixel.colour)))
        if name == "blue":
            m.d.comb += pixel.control.eq(Cat(picture.hsync, picture.vsync))
        symbols.append(encoder.o.payload.symbol)
    return symbols
