"""The hardware that runs a sequencer program. Three instructions are under way at once:

    fetch                 read the operand                      act

    following -> ROM ---> op -------------------> effect, steer
        ^                 argument + index -----> RAM -----+--> right --+
        |                 argument, field of i -> literal -+            +--> accumulator --> RAM, index, o
        |                                         accumulator -> left --+
        +------------------------ a taken jump, to the address in `right`

Each block RAM gives its word a cycle after the address, so their output registers divide the stages.

A program with weights has a second ROM, which is read beside the RAM. A weighing shifts its word into `literal` when
it would act, and the adder takes that a cycle later, during the next weighing or a bubble.
"""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data

from pulsegate_models.core import P, StreamParams

from ..parts import block_ram, block_rom, register
from ..streams import StreamCore
from ..verilog import name_words
from .assembler import Image
from .instructions import (
    ARGUMENT_BITS,
    FIELD_BITS,
    INSTRUCTION,
    WEIGH,
    WEIGHED_BITS,
    WEIGHT_BITS,
    WEIGHTS,
    WORD_BITS,
    Mode,
    Op,
    Port,
)
from .program import Program, fits_a_word

_EFFECTS = {
    "accumulate": (Op.LOAD, Op.ADD, Op.SUBTRACT, Op.AND, Op.SUBTRACT_FROM, Op.SHIFT_RIGHT),
    "store": (Op.STORE,),
    "set_index": (Op.LOAD_INDEX, Op.MASK_INDEX),
    "port": (Op.PORT,),
    "prefix": (Op.PREFIX,),
    "jump_if_negative": (Op.JUMP, Op.JUMP_NEGATIVE, Op.JUMP_NOT_ZERO),
    "jump_if_zero": (Op.JUMP, Op.JUMP_NOT_NEGATIVE, Op.JUMP_ZERO),
    "jump_if_positive": (Op.JUMP, Op.JUMP_NOT_NEGATIVE, Op.JUMP_NOT_ZERO),
}
"""What the instructions change. A bubble is an instruction with none of these."""

_STEERING = {
    "replace": (Op.LOAD, Op.SHIFT_RIGHT),
    "alter": (Op.SUBTRACT_FROM, Op.SHIFT_RIGHT),
    "invert": (Op.SUBTRACT,),
    "carry": (Op.SUBTRACT, Op.SUBTRACT_FROM),
    "mask": (Op.AND, Op.MASK_INDEX),
}
"""How they set up the adder. `replace` and `alter` choose its left side: the accumulator, 0, its inverse or half."""


class Sequencer(StreamCore[P]):
    """A core whose behaviour is the program that `write` builds.

    `i` is read in place during an `Input` block, and `i.ready` is high for one cycle at the block's end. `o` holds
    what `output` has set, and is valid from each `give` until it is taken.

    So the program decides when a word comes. An instruction takes a cycle, and a shift one for each bit. A taken
    jump, the last of a run of weighings, or the use of an index straight after it is set, takes one more.
    """

    def write(self, program: Program) -> None:
        """Make the core's statements on `program`."""
        raise NotImplementedError

    def assemble(self) -> Image:
        """The program, with its counts of `instructions` and RAM `words`."""
        program = Program(self.params)
        self.write(program)
        return program.assemble()

    def elaborate(self, platform: Any) -> Module:
        m, image = Module(), self.assemble()
        fetch = block_rom(m, "code", INSTRUCTION.size, list(image.code)).read_port()
        ram = block_ram(m, "variables", signed(WORD_BITS), max(image.words, 2))
        name_words(ram, image.variables)
        read = ram.read_port()
        write = ram.write_port()
        accumulator = register(signed(WORD_BITS))
        index = register(image.index_bits)

        # The acting instruction. Out of reset it is a jump to address 0.
        first_jump = {name: Op.JUMP in ops for name, ops in _EFFECTS.items()}
        effect = Signal(data.StructLayout(dict.fromkeys(_EFFECTS, 1)), init=first_jump)
        steer = Signal(data.StructLayout(dict.fromkeys(_STEERING, 1)))
        from_ram = Signal()
        weighing = Signal()
        # Its operand, if that is not in the RAM, or the address that it stores to.
        literal = Signal(signed(literal_bits(image, self.params)))

        # Act. One adder does all the arithmetic, since a difference is a sum with one side inverted and a carry.
        # A jump tests the accumulator as it stands, so there are no flags to keep.
        left = Signal(WORD_BITS)
        right = Signal(WORD_BITS)
        jump = Signal()
        half_or_zero = Mux(steer.alter, accumulator >> 1, 0)
        sign_allows = Mux(accumulator[:-1].any(), effect.jump_if_positive, effect.jump_if_zero)
        m.d.comb += [
            left.eq(Mux(steer.replace, half_or_zero, accumulator ^ steer.alter.replicate(WORD_BITS))),
            right.eq(Mux(from_ram, read.data, literal) ^ steer.invert.replicate(WORD_BITS)),
            jump.eq(Mux(accumulator[-1], effect.jump_if_negative, sign_allows)),
            write.addr.eq(literal),
            write.data.eq(accumulator),
            write.en.eq(effect.store),
        ]
        with m.If(effect.accumulate):
            m.d.sync += accumulator.eq(Mux(steer.mask, left & right, left + right + steer.carry))
        with m.If(effect.set_index):
            m.d.sync += index.eq(Mux(steer.mask, accumulator & right, right))
        waiting = self._serve_ports(m, effect.port, literal, accumulator)

        # Read the operand, and decode while the RAM answers, which keeps the decoder out of the adder's path.
        # A shift stays here and passes on a shift by one bit in each cycle, which spares a barrel shifter.
        instruction = INSTRUCTION(fetch.data[: INSTRUCTION.size])
        op, mode, argument = instruction.op, instruction.mode, instruction.argument
        indexed = mode == Mode.INDEXED
        shift = op == Op.SHIFT_RIGHT
        weighs = (op == WEIGH[0]) & (mode == WEIGH[1]) if image.weights else Const(0)
        too_soon = effect.set_index & (indexed | weighs) | weighing & ~weighs
        element = (argument + index)[: len(index)]
        shifted = register(range(WORD_BITS))
        m.d.comb += read.addr.eq(Mux(indexed, element, argument))
        with m.If(~waiting):
            m.d.sync += [
                # A bubble acts in place of an instruction that a jump has passed, or that comes too soon.
                effect.eq(Mux(jump | too_soon, 0, _decoded(op, _EFFECTS))),
                weighing.eq(weighs & ~(jump | too_soon)),
                steer.eq(_decoded(op, _STEERING)),
                from_ram.eq(mode.matches(Mode.DIRECT, Mode.INDEXED)),
                shifted.eq(Mux(weighing, 0, shifted + 1)),
            ]
            # A constant extends its sign, unless a prefix has left its upper bits in `literal`.
            upper = Mux(effect.prefix, literal, argument[-1].as_signed())
            with m.If(shift):
                m.d.sync += literal.eq(0)
            with m.Elif(mode == Mode.INPUT):
                m.d.sync += literal.eq(self._input_field(m, argument, literal.shape()))
            with m.Else():
                # `read.addr` is the argument's low bits, with the index added for a store to an element.
                m.d.sync += literal.eq(Cat(read.addr, argument[len(read.addr) :], upper))

        # Weigh. The product takes the operand's place in the next cycle, and the weight's sign steers the adder.
        if image.weights:
            product, negative = _weighed(m, image, element, read.data)
            with m.If(weighing & ~waiting):
                m.d.sync += [literal.eq(product), from_ram.eq(0), effect.accumulate.eq(1)]
                m.d.sync += [steer.eq(0), steer.invert.eq(negative), steer.carry.eq(negative)]

        # Fetch. A jump's target goes straight to the ROM, so that only one instruction is lost. While `en` is low
        # the ROM holds its word, and that is all it takes to stall.
        following = register(len(fetch.addr))
        shifts_on = shift & (shifted != argument[: len(shifted)])
        m.d.comb += [
            fetch.addr.eq(Mux(jump, right[: image.jump_bits], following)),
            fetch.en.eq(jump | ~(waiting | too_soon | shifts_on)),
        ]
        with m.If(fetch.en):
            m.d.sync += [following.eq(fetch.addr + 1), shifted.eq(0)]
        return m

    def _input_field(self, m: Module, number: Value, shape: Shape) -> Value:
        """The field of `i` with this number."""
        chosen = Signal(shape, name="input_field")
        with m.Switch(number[: (len(self.params.i) - 1).bit_length()]):
            for n, name in enumerate(self.params.i):
                with m.Case(n):
                    m.d.comb += chosen.eq(self.i.payload[name])
        return chosen

    def _serve_ports(self, m: Module, active: Value, argument: Value, accumulator: Value) -> Value:
        """Carry out `Op.PORT`. The result is high while the program has to wait for a stream."""
        waiting = Signal()
        with m.If(active), m.Switch(argument[FIELD_BITS:ARGUMENT_BITS]):
            with m.Case(Port.SET_OUTPUT), m.Switch(argument[: (len(self.params.o) - 1).bit_length()]):
                for number, name in enumerate(self.params.o):
                    with m.Case(number):
                        m.d.sync += self.o.payload[name].eq(accumulator)
            with m.Case(Port.AWAIT_INPUT):
                m.d.comb += waiting.eq(~self.i.valid)
            with m.Case(Port.TAKE_INPUT):
                m.d.comb += self.i.ready.eq(1)
            with m.Case(Port.GIVE_OUTPUT):
                m.d.comb += [self.o.valid.eq(1), waiting.eq(~self.o.ready)]
        return waiting


def literal_bits(image: Image, params: StreamParams) -> int:
    """Enough for every constant, product and field that the program can read, with a sign bit."""
    fields = [field.bits + (not field.signed) for field in params.i.values() if fits_a_word(field)]
    product = WEIGHED_BITS + max(WEIGHTS).bit_length() - 1 if image.weights else 0
    return max(ARGUMENT_BITS, image.constant_bits, product, *fields)


def _weighed(m: Module, image: Image, address: Value, word: Value) -> tuple[Value, Value]:
    """A cycle after `address`: `word` times the size of the weight there, and that weight's sign."""
    weight = block_rom(m, "weights", WEIGHT_BITS, list(image.weights)).read_port()
    m.d.comb += weight.addr.eq(address)
    size = weight.data[:-1]
    return Mux(size.any(), (word[:WEIGHED_BITS].as_signed() << size).shift_right(1), 0), weight.data[-1]


def _decoded(op: Value, table: Mapping[str, tuple[Op, ...]]) -> Value:
    """A bit for each row of `table`, which is high if the row has `op`."""
    return Cat(op.matches(*ops) for ops in table.values())
