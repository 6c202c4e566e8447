"""The xorshift generator in gates."""

from amaranth import Cat, Value

from pulsegate_models.dsp.xorshift import STATE_BITS, jump


def advanced(state: Value, steps: int, first_bit: int = 0) -> Value:
    """The state `steps` later, or earlier, from `first_bit` up."""
    if steps == 0:
        return state[first_bit:]
    images = jump(steps)
    masks = (
        sum((image >> bit & 1) << n for n, image in enumerate(images)) for bit in range(first_bit, STATE_BITS)
    )
    return Cat((state & mask).xor() for mask in masks)
