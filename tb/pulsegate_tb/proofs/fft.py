"""The FFT's use of its two banks, as seen at the ports of the RAMs."""

from typing import Any

from amaranth import Cat, Mux, Signal, Value

from pulsegate_models.dsp.fft import SAFE_HEADROOM

from .design import Design, Scope, all_of, implies


def transform_lemmas(d: Design, s: Scope, name: str) -> None:
    """Nothing reads the RAMs, or changes the scale, under a word that is on offer."""
    d.claim(f"{name}_state", s.state())
    d.claim(f"{name}_works_alone", ~s.core.o.valid, ~s["unloading"], when=~s.state("LOAD", "FIRST_STAGE"))


def _walk_lemmas(d: Design, s: Scope, name: str) -> None:
    """Where the reader and the writer are in each state."""
    span, reader, writer, in_flight = s["span"], s["read_index"], s["write_index"], s["in_flight"]
    unloading, working = s["unloading"], s.state("RUN", "DRAIN", "NEXT_STAGE")
    caught_up = writer
    for butterfly in in_flight:
        caught_up = d.named(Mux(butterfly, ((caught_up | span) + 1) & ~span, caught_up)[: len(span)])
    d.claim(f"{name}_state", s.state())
    d.claim(f"{name}_working", s["working"] == working)
    d.claim(f"{name}_at_rest", span == 0, in_flight == 0, when=~working)
    d.claim(f"{name}_frame_is_whole", ~unloading, ~s["loaded"], when=~s.state("LOAD"))
    d.claim(f"{name}_loading", Mux(unloading, writer <= reader, reader == 0), when=s.state("LOAD"))
    d.claim(f"{name}_between", Cat(reader, writer, in_flight) == 0, when=s.state("FIRST_STAGE", "NEXT_STAGE"))
    stage = [span != 0, span & (span - 1) == 0, (reader | writer) & span == 0, caught_up == reader]
    d.claim(f"{name}_stage", ~s.core.o.valid, *stage, when=working)
    filling = all_of(in_flight.matches(0b000, 0b001, 0b011), writer == 0)
    d.claim(f"{name}_run", writer <= reader, filling | in_flight.all(), when=s.state("RUN"))
    d.claim(f"{name}_drain", reader == 0, in_flight.matches(0b111, 0b110, 0b100), when=s.state("DRAIN"))


def _halving(
    d: Design, s: Scope, writes: list[Any], bank: Any, written: Any, operand: Any, *, stored: Any, ahead: Any
) -> None:
    """A pass halves if any of its operands is large. The bound in `magnitudes` rests on that."""
    small = 1 << (d.params.data_bits - 1 - SAFE_HEADROOM)
    sizes = [Cat((part < -small) | (part >= small) for part in port.data).any() for port in writes]
    large, halve = Signal(), s.child("butterfly").core.halve
    with d.m.If(written):
        d.m.d.sync += large.eq(Mux(bank, sizes[1], sizes[0]))
    d.claim("large_operand_is_halved", halve, when=large & operand)
    d.claim("large_word_is_noted", s["used"][-SAFE_HEADROOM:], when=large & stored)
    d.claim("large_word_is_awaited", halve, when=large & ahead & s.state("RUN"))
    d.cover("large_operand", large, operand)


def banks(d: Design) -> None:
    """For the complex FFT on four multipliers."""
    s = d.top.child("transform")
    _walk_lemmas(d, s, "fft")
    rams = [s.child(f"bank{bank}").core for bank in (0, 1)]
    reads, writes = [ram.read_ports[0] for ram in rams], [ram.write_ports[0] for ram in rams]
    span, reader, writer, issue = s["span"], s["read_index"], s["write_index"], s["issue"]

    def index_at(bank: Any, address: Value) -> Any:
        """Each index has one place: the bank of its parity, at the address of its upper bits."""
        place = Cat(address.xor() ^ bank, address)
        return d.named(Mux(s["flipped"], place[::-1], place))

    def are_partners(ports: list[Any], upper: Value) -> Value:
        first, second = (index_at(bank, port.addr) for bank, port in enumerate(ports))
        return all_of(*(port.en for port in ports), first ^ second == span, first & second == upper)

    d.claim("operands_come_one_from_each_bank", are_partners(reads, reader), when=issue)
    d.claim("results_go_one_to_each_bank", are_partners(writes, writer), when=s["in_flight"][-1])

    # Any one word is written and read by turns. Unloading enables both banks, and uses the word from one.
    bank, address = d.any_constant(1), d.any_constant(len(reads[0].addr))
    read, written = (
        d.named(Mux(bank, *(port.en & (port.addr == address) for port in reversed(ports))))
        for ports in (reads, writes)
    )
    used = d.named(read & (issue | (reader.xor() == bank)))
    unread = Signal()
    d.m.d.sync += unread.eq(written | (unread & ~used))
    d.claim("no_read_before_its_write", unread, ~written, when=used)
    d.claim("no_write_over_an_unread_word", ~unread, when=written)

    index = index_at(bank, address)
    upper = index & ~span
    ahead = (s.state("RUN") | s["unloading"]) & (upper >= reader)
    between = s.state("FIRST_STAGE", "NEXT_STAGE")
    d.claim("unread_words", unread == (between | (upper < writer) | ahead), implies(issue, span != 0))
    _halving(d, s, writes, bank, written, used & issue, stored=between | (upper < writer), ahead=ahead)
    d.cover("word_is_an_operand", used, issue)
    d.cover("next_frame_loads_during_unloading", written, s["unloading"])
