"""The ADS1292R at its pins, for any simulator, with START tied low. Times are in nanoseconds.

The limits are the data sheet's at 3 V and 512 kHz. DOUT changes with the rise of SCLK, not 12 ns later.

It raises `CheckError` for a breach of these:

- Power: the wait before reset, the reset pulse and the wait after it, SCLK and DIN low in power-down, and the reference
  and VCAP1 settled at START.
- SPI: SCLK's period and levels, its slower limit for registers, DIN's set-up and hold, and the times of CS.
- Commands: decode time, the wait after RDATAC, no register access in RDATAC mode, known opcodes, registers and gains.
- Frames: DIN low while reading, no SCLK in the update window, and each begun frame read before the next.

It leaves out the tolerance of the chip's clock, its digital filter, and WAKEUP, STANDBY, RDATA and OFFSETCAL.
"""

import math
from collections.abc import Callable
from typing import NoReturn

from pulsegate_models.devices.ads1292r import ADS_BITS, CHIP_ID, GAIN_SHIFT, GAINS, Opcode, Register
from pulsegate_models.errors import CheckError

T_CLK = 1e9 / 512_000
T_MOD = 4 * T_CLK
SCLK_PERIOD, SCLK_LEVEL, REGISTER_SCLK_PERIOD = 50, 15, T_CLK / 2
CS_SETUP, CS_HOLD, CS_HIGH = 6, 4 * T_CLK, 2 * T_CLK
DIN_SETUP = DIN_HOLD = 10
DECODE = UPDATE = 4 * T_CLK
POWER_UP, POWER_DOWN, REFERENCE = 2**12 * T_MOD, 2**9 * T_MOD, 100e6
RESET_PULSE, AFTER_PULSE, AFTER_RESET_OPCODE = T_MOD, 18 * T_CLK, 9 * T_MOD
VCAP1_MS = 500
"""From power-up until the capacitor on VCAP1 has settled."""
FRAME_BITS = 3 * ADS_BITS
TO_THE_CHIP = ("ads_cs_n", "ads_sclk", "ads_din", "ads_reset_n")
"""A design's ports, in the order in which `drive` takes them."""

_AFTER_RESET = (0x02, 0x80, 0x10, 0, 0, 0, 0, 0, 0, 0x02, 0x0C)
_REFERENCE_ON, _COMPARATORS_ON, _RESPIRATION_ON = 0x20, 0x40, 0xC0
_CHANNEL_OFF_OR_SWITCHED = 0x8F
_FULL_SCALE = 1 << (ADS_BITS - 1)
_NEVER, _LONG_AGO = math.inf, -math.inf


def _fail(time: float, cause: str) -> NoReturn:
    raise CheckError(f"ADS1292R: {cause}, at {time:.0f} ns")


def _too_short(time: float, what: str, got: float, least: float) -> NoReturn:
    _fail(time, f"{what} is {got:.0f} ns and must be {least:.0f} ns")


def _require(time: float, what: str, since: float, least: float) -> None:
    if time - since < least:
        _too_short(time, what, time - since, least)


def _clipped(code: int) -> int:
    return min(max(int(code), -_FULL_SCALE), _FULL_SCALE - 1) % (2 * _FULL_SCALE)


class Ads1292rChip:
    """Starts powered down, and raises `CheckError` when it is driven wrongly.

    At each conversion `convert` gets the ECG channel's gain (the factor, not its code). It gives the ECG's
    code, the respiration's code and the lead-off bits. Codes clip at the rails. Time may not go back.
    A bench that shortens the controller's wait shortens `vcap1_ms` with it.
    """

    def __init__(
        self,
        convert: Callable[[int], tuple[int, int, int]],
        chip_id: int = CHIP_ID,
        *,
        vcap1_ms: int = VCAP1_MS,
    ) -> None:
        self._convert, self._chip_id, self._vcap1_ms = convert, chip_id, vcap1_ms
        self.conversions = 0
        self._cs_n = self._sclk = self._din = self._reset_n = 0
        self._cs_moved = self._din_moved = self._rose = self._fell = self._reset_fell = _LONG_AGO
        self._woke = _LONG_AGO
        self._reset()

    def _reset(self) -> None:
        self.registers = [self._chip_id, *_AFTER_RESET]
        self._continuous, self._dout, self._drdy_n = True, 0, 1
        self._due = self._reference_on = _NEVER
        self._busy_until, self._busy_with = _LONG_AGO, ""
        self._command_end = _LONG_AGO
        self._out = self._out_bits = self._byte = self._bits = 0
        self._shortest_period = _NEVER
        self._access: list[int] = []
        """The bytes so far of an RREG or WREG."""

    def drive(self, time: float, cs_n: int, sclk: int, din: int, reset_n: int) -> None:
        """Call it whenever one of the chip's inputs changes."""
        if time >= self._due:
            self._catch_up(time)
        if reset_n != self._reset_n:
            self._reset_moves(time, reset_n)
        if not reset_n:
            if sclk or din:
                _fail(time, "SCLK or DIN is high while PWDN/RESET is low")
            self._cs_n, self._sclk, self._din = cs_n, 0, 0
            return
        if cs_n != self._cs_n:
            self._select_moves(time, cs_n)
        if din != self._din:
            if not cs_n:
                _require(time, "DIN's hold time", self._fell, DIN_HOLD)
            self._din, self._din_moved = din, time
        if sclk == self._sclk:
            return
        self._sclk = sclk
        if not sclk:
            self._drdy_n = 1
        if cs_n:
            return
        if self._due - time <= UPDATE and self._continuous:
            _fail(time, "SCLK moves in the update window before DRDY")
        if sclk:
            self._rise(time)
        else:
            self._fall(time)

    def outputs(self, time: float) -> tuple[int, int]:
        """DOUT and DRDY. If a frame was not read, DRDY rises for the update."""
        if time >= self._due - UPDATE:
            self._catch_up(time)
            return self._dout, int(self._drdy_n or time >= self._due - UPDATE)
        return self._dout, self._drdy_n

    def next_change(self, time: float) -> float:
        """When the outputs next change of their own accord."""
        if time >= self._due:
            self._catch_up(time)
        return self._due if self._drdy_n or time >= self._due - UPDATE else self._due - UPDATE

    def _reset_moves(self, time: float, reset_n: int) -> None:
        self._reset_n = reset_n
        if not reset_n:
            self._reset_fell = time
            self._reset()
        elif time - self._reset_fell > POWER_DOWN:
            self._woke = time
            self._busy_until, self._busy_with = _NEVER, "a reset pulse has followed power-up"
        else:
            _require(self._reset_fell, "the wait from power-up to reset", self._woke, POWER_UP)
            _require(time, "the reset pulse", self._reset_fell, RESET_PULSE)
            self._busy_until, self._busy_with = time + AFTER_PULSE, "the wait after reset is over"

    def _select_moves(self, time: float, cs_n: int) -> None:
        if cs_n:
            if self._bits or self._sclk or self._access:
                _fail(time, "CS rises within a byte or a register access")
            _require(time, "the time from SCLK to CS high", self._fell, CS_HOLD)
            self._dout = 0
        else:
            _require(time, "CS's high time", self._cs_moved, CS_HIGH)
        self._cs_n, self._cs_moved = cs_n, time

    # `_rise` and `_fall` run at every edge, so they spell their checks out to save the calls.
    def _rise(self, time: float) -> None:
        period = time - self._rose
        if time < self._busy_until:
            _fail(time, f"SCLK rises before {self._busy_with}")
        if time - self._cs_moved < CS_SETUP:
            _too_short(time, "the time from CS low to SCLK", time - self._cs_moved, CS_SETUP)
        if time - self._fell < SCLK_LEVEL:
            _too_short(time, "SCLK's low time", time - self._fell, SCLK_LEVEL)
        if period < self._shortest_period:
            _require(time, "SCLK's period", self._rose, SCLK_PERIOD)
            self._shortest_period = period
        self._rose = time
        if self._out_bits:
            self._out_bits -= 1
            self._dout = self._out >> self._out_bits & 1
        else:
            self._dout = 0

    def _fall(self, time: float) -> None:
        if time - self._rose < SCLK_LEVEL:
            _too_short(time, "SCLK's high time", time - self._rose, SCLK_LEVEL)
        if time - self._din_moved < DIN_SETUP:
            _too_short(time, "DIN's set-up time", time - self._din_moved, DIN_SETUP)
        self._fell = time
        self._byte = self._byte << 1 | self._din
        self._bits += 1
        if self._bits == 8:
            self._take(time, self._byte)
            self._byte, self._bits, self._shortest_period = 0, 0, _NEVER

    def _take(self, time: float, byte: int) -> None:
        _require(time, "the decode time of a command byte", self._command_end, DECODE)
        if not byte and not self._access:
            if not self._out_bits:
                self._out = 0
            return
        self._command_end = time
        # The byte's bits went out too, so a command may stand only in place of a frame's first byte.
        if self._continuous and self._out and self._out_bits < FRAME_BITS - 8:
            _fail(time, "DIN is high while a frame is read")
        self._out = self._out_bits = 0
        if self._access or byte & 0xE0 in (Opcode.RREG, Opcode.WREG):
            self._access_register(time, byte)
        else:
            self._command(time, byte)

    def _command(self, time: float, opcode: int) -> None:
        match opcode:
            case Opcode.SDATAC:
                self._continuous = False
            case Opcode.RDATAC:
                self._continuous = True
                self._busy_until, self._busy_with = time + DECODE, "the wait after RDATAC is over"
            case Opcode.START:
                if time - self._reference_on < REFERENCE:
                    _fail(time, "START comes before the reference has been on for 100 ms")
                _require(time, "VCAP1's time to settle before START", self._woke, 1e6 * self._vcap1_ms)
                self._restart_filter(time)
            case Opcode.STOP:
                self._due = _NEVER
            case Opcode.RESET:
                self._reset()
                self._busy_until, self._busy_with = time + AFTER_RESET_OPCODE, "the wait after RESET is over"
            case _:
                _fail(time, f"opcode {opcode:#04x} is unknown or not modelled")

    def _access_register(self, time: float, byte: int) -> None:
        if self._continuous:
            _fail(time, "a register is accessed in RDATAC mode")
        if self._shortest_period < REGISTER_SCLK_PERIOD:
            _too_short(
                time, "SCLK's period in a register access", self._shortest_period, REGISTER_SCLK_PERIOD
            )
        self._access.append(byte)
        if len(self._access) == 1:
            return
        opcode, first, count = self._access[0] & 0xE0, self._access[0] & 0x1F, self._access[1] + 1
        moved = len(self._access) - 2
        if first + count > len(self.registers):
            _fail(time, f"there is no register {first + count - 1:#04x}")
        if moved and opcode == Opcode.WREG:
            self._write(time, first + moved - 1, byte)
        elif moved and byte:
            _fail(time, "DIN is high while a register is read")
        if moved == count:
            self._access = []
        elif opcode == Opcode.RREG:
            self._out, self._out_bits = self.registers[first + moved], 8

    def _write(self, time: float, address: int, value: int) -> None:
        if address == Register.ID:
            _fail(time, "the ID register is written")
        if address in (Register.CH1SET, Register.CH2SET) and value >> GAIN_SHIFT & 7 >= len(GAINS):
            _fail(time, "gain code 7 is written")
        self.registers[address] = value
        if address == Register.CONFIG2:
            self._reference_on = min(self._reference_on, time) if value & _REFERENCE_ON else _NEVER
        if address in (Register.CONFIG1, Register.RESP1, Register.RESP2) and self._due != _NEVER:
            self._restart_filter(time)

    def _period(self) -> float:
        return 1e9 / (125 << (self.registers[Register.CONFIG1] & 7))

    def _restart_filter(self, time: float) -> None:
        self._due = time + 4 * self._period() + 4 * T_MOD

    def _catch_up(self, time: float) -> None:
        while time >= self._due:
            if self._continuous and 0 < self._out_bits < FRAME_BITS:
                _fail(self._due, "a frame is only partly read at the next DRDY")
            frame = self._frame()
            if self._continuous:
                self._out, self._out_bits = frame, FRAME_BITS
            self.conversions += 1
            self._drdy_n = 0
            self._due += self._period()

    def _frame(self) -> int:
        registers = self.registers
        ecg, respiration, lead_off = self._convert(GAINS[registers[Register.CH2SET] >> GAIN_SHIFT & 7])
        if registers[Register.CH2SET] & _CHANNEL_OFF_OR_SWITCHED:
            ecg = 0
        modulated = registers[Register.RESP1] & _RESPIRATION_ON == _RESPIRATION_ON
        if not modulated or registers[Register.CH1SET] & _CHANNEL_OFF_OR_SWITCHED:
            respiration = 0
        sensed = (
            registers[Register.LOFF_SENS] >> 2 & 3 if registers[Register.CONFIG2] & _COMPARATORS_ON else 0
        )
        status = 0xC00000 | (int(lead_off) & sensed) << 17
        return (status << ADS_BITS | _clipped(respiration)) << ADS_BITS | _clipped(ecg)
