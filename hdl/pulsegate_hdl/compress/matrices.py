"""Makes the measurement matrix from its seed, a piece of a column at a time. Nothing of it is stored."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.compress.matrices import GAUSSIAN_MEAN, SIX_BIT_KINDS
from pulsegate_models.compress.sensing import SensingEncoderParams
from pulsegate_models.dsp.xorshift import STATE_BITS, apply, first_state, jump

from ..dsp.xorshift import advanced
from ..parts import register
from ..streams import moves


def group_bits(params: SensingEncoderParams) -> int:
    return max((params.groups - 1).bit_length(), 1)


class Columns(wiring.Component):
    """Each word has one coefficient for each lane. `rewind` goes back to column 0."""

    def __init__(self, params: SensingEncoderParams) -> None:
        self.params, self._seed = params, first_state(params.sound_seed)
        shape = signed(6) if params.kind in SIX_BIT_KINDS else signed(2)
        fields = {
            "group": group_bits(params),
            "coefficients": data.ArrayLayout(shape, params.lanes),
            "ends": 1,
        }
        piece = stream.Signature(data.StructLayout(fields))
        super().__init__({"o": Out(piece), "column": In(range(params.frame)), "rewind": In(1)})


class SparseColumns(Columns):
    """One word for each one of the column."""

    def elaborate(self, platform: Any) -> Module:
        m, p, piece = Module(), self.params, self.o.payload
        state, count = Signal(STATE_BITS, init=self._seed), Signal(range(max(p.ones, 2)))
        row = state[-(p.measurements - 1).bit_length() :]
        earlier = [register(len(row)) for _ in range(p.ones - 1)]
        repeats = (
            Cat((count > n) & (row == used) for n, used in enumerate(earlier)).any() if earlier else Const(0)
        )
        m.d.comb += [
            self.o.valid.eq((row <= p.measurements - 1) & ~repeats),
            piece.ends.eq(count == p.ones - 1),
        ]
        lane_bits = (p.lanes - 1).bit_length()
        if p.groups > 1:
            m.d.comb += piece.group.eq(row[lane_bits:])
        m.d.comb += [
            piece.coefficients[n].eq(row[:lane_bits] == n if lane_bits else 1) for n in range(p.lanes)
        ]

        with m.If(self.rewind):
            m.d.sync += state.eq(self._seed)
        with m.Elif(self.o.ready | ~self.o.valid):
            mixed = (state ^ state.shift_left(13))[:STATE_BITS]
            mixed ^= mixed.shift_right(17)
            m.d.sync += state.eq(mixed ^ mixed.shift_left(5))
        with m.If(moves(self.o)):
            m.d.sync += count.eq(Mux(piece.ends, 0, count + 1))
            m.d.sync += [used.eq(newer) for used, newer in zip(earlier, [row, *earlier], strict=False)]
        return m


class DenseColumns(Columns):
    """One word for each group of rows. A row's state is one step after that of the row above."""

    def elaborate(self, platform: Any) -> Module:
        m, p, piece = Module(), self.params, self.o.payload
        m.d.comb += [self.o.valid.eq(1), piece.ends.eq(piece.group == p.groups - 1)]
        with m.If(self.o.ready):
            m.d.sync += piece.group.eq(Mux(piece.ends, 0, piece.group + 1))

        state = self._walk(m, "main", self._seed)
        # Above its diagonal, a circulant matrix is the Toeplitz matrix that starts a frame later.
        wrapped = (
            self._walk(m, "wrapped", apply(jump(p.frame), self._seed)) if p.kind == "circulant" else None
        )
        for lane in range(p.lanes):
            row = piece.group.shift_left((p.lanes - 1).bit_length()) | lane
            if p.kind == "uniform":
                value = advanced(state, lane, STATE_BITS - 6).as_signed()
            elif p.kind == "gaussian":
                drawn = advanced(state, lane, STATE_BITS - 16)
                value = sum(drawn.word_select(n, 4) for n in range(4)) - GAUSSIAN_MEAN
            else:
                negative = advanced(state, lane, STATE_BITS - 1)
                if wrapped is not None:
                    negative = Mux(row < self.column, advanced(wrapped, lane, STATE_BITS - 1), negative)
                value = Cat(1, negative).as_signed()
                if p.kind == "triangular":
                    value = Mux(row > self.column, 0, value)
            m.d.comb += piece.coefficients[lane].eq(value)
        return m

    def _walk(self, m: Module, name: str, seed: int) -> Value:
        """The state of lane 0."""
        p = self.params
        top, state = (Signal(STATE_BITS, init=seed, name=f"{name}_{part}") for part in ("top", "state"))
        next_top = advanced(top, -1 if p.kind in ("toeplitz", "circulant") else p.measurements)
        with m.If(self.rewind):
            m.d.sync += [top.eq(seed), state.eq(seed)]
        with m.Elif(self.o.ready & self.o.payload.ends):
            m.d.sync += [top.eq(next_top), state.eq(next_top)]
        with m.Elif(self.o.ready):
            m.d.sync += state.eq(advanced(state, p.lanes))
        return state
