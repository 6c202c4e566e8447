"""ADS1292R controller: a fixed program of waits and SPI bytes. Tie the chip's START low.

    start --> resume --> frame --+--> change_gain --+
                ^          ^     | same gain        |
                |          +-----+                  |
                +-----------------------------------+

A fault, or `enable` low, leads back to `start`. The program moves in ticks, each half a period of SCLK.
"""

from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.ads1292r import (
    ADS_BITS,
    CHIP_ID,
    CONVERSION,
    GAIN,
    GAIN_SHIFT,
    GAINS,
    SETUP,
    Ads1292rParams,
    Opcode,
    Register,
)

from ..parts import every
from ..streams import stream_of

ADS_PINS = wiring.Signature(
    {
        "cs_n": Out(1),
        "sclk": Out(1),
        "din": Out(1),
        "dout": In(1),
        "drdy_n": In(1, init=1),
        "reset_n": Out(1),
    }
)
ADS_PORTS = {
    "ads_cs_n": "chip select",
    "ads_sclk": "SPI clock, mode 1, at most 500 kHz",
    "ads_din": "data to the chip",
    "ads_dout": "data from the chip; taken as SCLK falls",
    "ads_drdy_n": "falls when a conversion is ready; synchronised inside",
    "ads_reset_n": "PWDN/RESET",
}

_POWER_DOWN_US = 6000  # beyond 4 ms, a low PWDN/RESET is a power-down and not a reset
_RECOVERY_US = 64  # 18 tCLK are 35 us
_FIRST_DRDY_US = 20_000  # due after 16 ms
_NEXT_DRDY_US = 6000  # due every 4 ms, so one that is left out is a fault
_STATUS = 0xC0  # a frame begins with 1100
_STATUS_FIXED_BITS = 4
_LEAD_OFF_END = 7  # IN2N and IN2P are the status word's sixth and seventh bits


class _Do(IntEnum):
    """A step lasts as long as a byte, 16 ticks, unless it is a wait. Those from 8 up turn SCLK."""

    POWER_DOWN = 0
    PULSE = 1  # the reset, on the pin that also powers down
    POWER_UP = 2
    RECOVER = 3  # the chip takes no command just after its reset
    SETTLE = 4  # the reference, which the registers have just turned on
    PAUSE = 5  # keeps SCLK away from the edges of CS
    AWAIT_DRDY = 6  # the only step with CS high
    SEND = 8
    SEND_GAIN = 9  # the byte, with the gain's code put in
    CHECK_ID = 12
    READ_STATUS = 13
    READ_SAMPLE = 14


class _Step(NamedTuple):
    do: _Do
    byte: int = 0
    """To send, or to expect."""


def _send(*values: int) -> list[_Step]:
    return [_Step(_Do.SEND, value) for value in values]


def _write(first: Register, last: Register) -> list[_Step]:
    return _send(Opcode.WREG + first, last - first) + [
        _Step(_Do.SEND_GAIN if register == Register.CH2SET else _Do.SEND, value)
        for register, value in SETUP.items()
        if first <= register <= last
    ]


_PARTS = {
    "start": [
        *map(_Step, (_Do.POWER_DOWN, _Do.POWER_UP, _Do.PULSE, _Do.RECOVER)),
        *_send(Opcode.SDATAC, Opcode.RREG + Register.ID, 0),
        _Step(_Do.CHECK_ID, CHIP_ID),
        *_write(Register.CONFIG1, Register.GPIO),
        _Step(_Do.SETTLE),
        *_send(Opcode.START),
    ],
    "resume": _send(Opcode.RDATAC),
    "frame": [
        *map(_Step, (_Do.PAUSE, _Do.AWAIT_DRDY, _Do.PAUSE)),
        _Step(_Do.READ_STATUS, _STATUS),
        *_send(0, 0),  # passes over the rest of the status word
        *[_Step(_Do.READ_SAMPLE)] * (2 * ADS_BITS // 8),
    ],
    # The chip ignores a write while it streams, so it is stopped first.
    "change_gain": [*_send(Opcode.SDATAC), *_write(Register.CH2SET, Register.CH2SET)],
}
_PROGRAM = [step for part in _PARTS.values() for step in part]
_AT = {name: sum(map(len, list(_PARTS.values())[:n])) for n, name in enumerate(_PARTS)}
"""The address of each part's first step."""


class Ads1292r(wiring.Component):
    """Starts the chip, gives one word on `o` for each conversion, and starts over after a fault.

    A word is offered as its frame ends, 160 ticks of `params.tick_cycles` after DRDY is seen to fall. It must be
    taken before the next frame begins. `overrun` is a strobe; `enable`, `gain`, `running` and `fault` are levels.
    """

    ads: wiring.PureInterface
    enable: Signal
    gain: Signal
    o: stream.Interface
    running: Signal
    fault: Signal
    overrun: Signal

    PORTS: ClassVar[dict[str, str]] = (
        ADS_PORTS
        | {
            "enable": "low powers the chip down; high starts it",
            "gain": f"{GAIN.meaning}; taken at start-up and as each frame ends; 7 changes nothing",
            "running": "high from the first good frame until power-down or a fault",
            "fault": "a wrong ID, no DRDY in time, or a wrong status; high until `running` rises",
            "overrun": "high for a cycle when a sample is dropped because the one before was still waiting",
        }
        | {f"o_{name}": field.meaning for name, field in CONVERSION.items()}
        | {
            "o_lead_off": f"{CONVERSION['lead_off'].meaning}; both are high on the first word after a lost sample",
            "o_gain": "the gain code that the chip held at this conversion",
        }
    )

    def __init__(self, params: Ads1292rParams) -> None:
        self.params = params
        super().__init__(
            {
                "ads": Out(ADS_PINS),
                "enable": In(1),
                "gain": In(GAIN.bits),
                "o": Out(stream_of(CONVERSION)),
                "running": Out(1),
                "fault": Out(1),
                "overrun": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, p, pins = Module(), self.params, self.ads
        tick = every(m, p.tick_cycles, 1, "divider")
        at = Signal(range(len(_PROGRAM)))
        step = _fetch(m, at)
        timer = Signal(range(p.ticks(1000 * max(p.power_up_ms, p.reference_ms)) + 1))  # ticks of this step
        falling, position = timer[0], timer[1:4]

        chip_gain = Signal(GAIN.bits)
        asked = Mux(self.gain < len(GAINS), self.gain, chip_gain)
        byte = step.byte | Mux(step.do == _Do.SEND_GAIN, chip_gain << GAIN_SHIFT, 0)
        bit = byte.bit_select(~position, 1)  # highest first

        drdy_n = Signal()
        was_drdy_n = Signal()
        m.submodules.drdy = FFSynchronizer(pins.drdy_n, drdy_n)
        drdy_fell, wrong_bit = was_drdy_n & ~drdy_n, falling & (pins.dout != bit)
        done, failed = self._judge_step(m, step, timer, position, drdy_fell, wrong_bit)

        has_room = Signal()
        # A gap would shorten an interval between beats, so the word after it says that the leads were off.
        lost = Signal()
        m.d.sync += self.overrun.eq(0)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(~self.enable | (tick & failed)):
            m.d.sync += [at.eq(0), timer.eq(0), self.running.eq(0), self.fault.eq(self.fault | self.enable)]
            m.d.sync += Cat(pins.cs_n, pins.sclk, pins.din, pins.reset_n).eq(0)
            m.d.sync += lost.eq(self.enable & (lost | self.running))
        with m.Elif(tick):
            m.d.sync += [timer.eq(timer + 1), was_drdy_n.eq(drdy_n)]
            self._drive_pins(m, step, falling, bit)
            with m.If(step.do == _Do.RECOVER):
                m.d.sync += chip_gain.eq(asked)
            # The frame is shifted straight into the word, so the word must be free before it starts.
            with m.If(step.do == _Do.PAUSE):
                m.d.sync += has_room.eq(~self.o.valid)
            with m.If(falling & has_room):
                self._read_bit(m, step, position, chip_gain, lost)
            with m.If(done):
                m.d.sync += [timer.eq(0), at.eq(Mux(at == len(_PROGRAM) - 1, _AT["resume"], at + 1))]
                with m.If(at == _AT["change_gain"] - 1):  # the last step of a frame
                    m.d.sync += [self.running.eq(1), self.fault.eq(0), self.overrun.eq(~has_room)]
                    m.d.sync += [chip_gain.eq(asked), lost.eq(~has_room)]
                    with m.If(has_room):
                        m.d.sync += self.o.valid.eq(1)
                    with m.If(asked == chip_gain):
                        m.d.sync += at.eq(_AT["frame"])
        return m

    def _judge_step(
        self, m: Module, step: data.View, timer: Signal, position: Value, drdy_fell: Value, wrong_bit: Value
    ) -> tuple[Signal, Signal]:
        """Whether the step ends with this tick, and whether it fails, as it does with an absent or upset chip."""
        p = self.params
        done = Signal()
        failed = Signal()

        def waited(microseconds: int) -> Value:
            """The timer counts up from 0, so only the ones of its limit need a look."""
            limit = p.ticks(microseconds)
            return Cat(timer[n] for n in range(len(timer)) if limit >> n & 1).all()

        m.d.comb += done.eq(timer[:4].all())
        with m.Switch(step.do):
            for wait, microseconds in (
                (_Do.POWER_DOWN, _POWER_DOWN_US),
                (_Do.POWER_UP, 1000 * p.power_up_ms),
                (_Do.RECOVER, _RECOVERY_US),
                (_Do.SETTLE, 1000 * p.reference_ms),
            ):
                with m.Case(wait):
                    m.d.comb += done.eq(waited(microseconds))
            with m.Case(_Do.AWAIT_DRDY):
                m.d.comb += done.eq(drdy_fell)
                m.d.comb += failed.eq(Mux(self.running, waited(_NEXT_DRDY_US), waited(_FIRST_DRDY_US)))
            with m.Case(_Do.CHECK_ID):
                m.d.comb += failed.eq(wrong_bit)
            with m.Case(_Do.READ_STATUS):
                m.d.comb += failed.eq(wrong_bit & (position < _STATUS_FIXED_BITS))
        return done, failed

    def _drive_pins(self, m: Module, step: data.View, falling: Value, bit: Value) -> None:
        """DIN changes as SCLK rises, and stays low while the chip is read."""
        m.d.sync += [
            self.ads.reset_n.eq(~step.do.matches(_Do.POWER_DOWN, _Do.PULSE)),
            self.ads.cs_n.eq(step.do == _Do.AWAIT_DRDY),
            self.ads.sclk.eq(step.do[-1] & ~falling),
            self.ads.din.eq(step.do.matches(_Do.SEND, _Do.SEND_GAIN) & bit),
        ]

    def _read_bit(self, m: Module, step: data.View, position: Value, chip_gain: Value, lost: Value) -> None:
        """Of the status bits that are shifted into `lead_off`, only the last two stay."""
        word, dout = self.o.payload, self.ads.dout
        with m.If((step.do == _Do.READ_STATUS) & (position < _LEAD_OFF_END)):
            m.d.sync += word.lead_off.eq(Cat(dout | lost, word.lead_off))
        with m.If(step.do == _Do.READ_SAMPLE):
            samples = Cat(word.ecg, word.respiration)
            m.d.sync += [samples.eq(Cat(dout, samples)), word.gain.eq(chip_gain)]


def _fetch(m: Module, at: Signal) -> data.View:
    """The step at this address, in the same cycle."""
    step = Signal(data.StructLayout({"do": max(_Do).bit_length(), "byte": 8}))
    with m.Switch(at):
        for index, entry in enumerate(_PROGRAM):
            with m.Case(index):
                m.d.comb += step.eq(step.shape().const(entry._asdict()))
    return step
