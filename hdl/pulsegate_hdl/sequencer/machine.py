"""The hardware that runs a sequencer program."""

from typing import Any

from amaranth import Module, Mux, Signal, signed

from pulsegate_models.core import P

from ..parts import block_ram, block_rom, register
from ..streams import StreamCore
from .instructions import INSTRUCTION, WORD_BITS, Mode, Op
from .program import Program


class Sequencer(StreamCore[P]):
    """A core whose behaviour is the program that `write` builds.

    An instruction takes two cycles, one to read its operand and one to act. A shift takes one more for each
    further bit.
    """

    def write(self, program: Program) -> None:
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        m, program = Module(), Program(self.params)
        self.write(program)
        code, memory = program.assembler.words(), program.assembler.memory
        fetch = block_rom(m, "code", INSTRUCTION.size, code).read_port()
        ram = block_ram(m, "variables", signed(WORD_BITS), max(len(memory), 2), memory)
        read, write = ram.read_port(), ram.write_port()

        instruction = INSTRUCTION(fetch.data)
        argument, mode = instruction.argument, instruction.mode
        accumulator, index = register(signed(WORD_BITS)), register(len(read.addr))
        m.d.comb += [read.addr.eq(argument + Mux(mode == Mode.INDEXED, index, 0)), write.addr.eq(read.addr)]
        m.d.comb += write.data.eq(accumulator)

        operand = Signal(signed(WORD_BITS))
        inputs = [self.i.payload[name] for name in self.params.i]
        with m.If(mode == Mode.IMMEDIATE):
            m.d.comb += operand.eq(argument.as_signed())
        with m.Elif(mode == Mode.INPUT), m.Switch(argument[: (len(inputs) - 1).bit_length()]):
            for number, field in enumerate(inputs):
                with m.Case(number):
                    m.d.comb += operand.eq(field)
        with m.Else():
            m.d.comb += operand.eq(read.data)

        started, acting, jump, wait = Signal(), Signal(), Signal(), Signal()
        counter = Signal(len(fetch.addr), init=-1)
        shifted = Signal(range(WORD_BITS))
        subtract = instruction.op == Op.SUBTRACT
        total = (
            Mux(instruction.op == Op.LOAD, 0, accumulator)
            + (operand ^ subtract.replicate(WORD_BITS))
            + subtract
        )
        with m.If(acting), m.Switch(instruction.op):
            with m.Case(Op.LOAD, Op.ADD, Op.SUBTRACT):
                m.d.sync += accumulator.eq(total)
            with m.Case(Op.AND):
                m.d.sync += accumulator.eq(accumulator & operand)
            with m.Case(Op.SHIFT_RIGHT):
                m.d.comb += wait.eq(shifted != argument[: len(shifted)])
                m.d.sync += [accumulator.eq(accumulator >> 1), shifted.eq(Mux(wait, shifted + 1, 0))]
            with m.Case(Op.STORE):
                m.d.comb += write.en.eq(1)
            with m.Case(Op.SET_INDEX):
                m.d.sync += index.eq(accumulator)
            with m.Case(Op.SET_OUTPUT):
                self._set_output(m, argument, accumulator)
            with m.Case(Op.JUMP_NEGATIVE, Op.JUMP_NOT_NEGATIVE):
                m.d.comb += jump.eq(accumulator[-1] ^ (instruction.op == Op.JUMP_NOT_NEGATIVE))
            with m.Case(Op.JUMP_ZERO, Op.JUMP_NOT_ZERO):
                m.d.comb += jump.eq(accumulator.any() ^ (instruction.op == Op.JUMP_ZERO))
            with m.Case(Op.JUMP):
                m.d.comb += jump.eq(1)
            with m.Case(Op.AWAIT_INPUT):
                m.d.comb += wait.eq(~self.i.valid)
            with m.Case(Op.TAKE_INPUT):
                m.d.comb += self.i.ready.eq(1)
            with m.Case(Op.GIVE_OUTPUT):
                m.d.comb += [self.o.valid.eq(1), wait.eq(~self.o.ready)]

        m.d.comb += [
            fetch.addr.eq(Mux(jump, argument, counter + 1)),
            fetch.en.eq(~started | (acting & ~wait)),
        ]
        m.d.sync += [started.eq(1), acting.eq(~fetch.en)]
        with m.If(fetch.en):
            m.d.sync += counter.eq(fetch.addr)
        return m

    def _set_output(self, m: Module, argument: Any, value: Any) -> None:
        with m.Switch(argument[: (len(self.params.o) - 1).bit_length()]):
            for number, name in enumerate(self.params.o):
                with m.Case(number):
                    m.d.sync += self.o.payload[name].eq(value)
