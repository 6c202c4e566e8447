"""Sequencer statements for the log scale and the small networks of `pulsegate_models.dsp.network`."""

from pulsegate_models.dsp import network as k
from pulsegate_models.dsp.network import OCTAVE, Network
from pulsegate_models.errors import InputError

from ..sequencer import Program, minimum
from ..sequencer.expressions import Operand, Place
from ..sequencer.program import Names


class LogScale:
    """A subroutine for `log_scale`. It shifts the value down to five bits, so a larger one takes longer."""

    def __init__(self, program: Program) -> None:
        self._p = program
        self._scale = program.variables("mantissa log")

    def of(self, value: Operand) -> Place:
        """Compute it here. The result holds until the next one is computed."""
        self._p.set(self._scale.mantissa, value)
        self._p.call(self._convert)
        return self._scale.log

    def _convert(self) -> None:
        p, s = self._p, self._scale
        p.set(s.log, 0)
        for octaves, block in ((4, p.While), (2, p.If), (1, p.If)):
            with block(s.mantissa >= OCTAVE << octaves):
                p.set(s.mantissa, s.mantissa >> octaves)
                p.add(s.log, octaves * OCTAVE)
        p.add(s.log, s.mantissa)


class Scorer:
    """A network, as one loop over a table of weights. Other weights leave the program as it is.

    A row of the table is a hidden unit: a weight for each input, those that make its bias, and its gains.
    """

    def __init__(self, program: Program, network: Network) -> None:
        self._p, self._network = program, network
        self._constants = {f"constant_{value}": value for value in k.BIAS_INPUTS}
        # A word has one weight in a row, so each output's gain needs a copy of the unit.
        units = ["unit", *(f"unit_{n}" for n in range(1, network.outputs))]
        inputs = program.variables(" ".join([*network.weights, *self._constants, *units]))
        self.inputs: Names = inputs

    def set_constants(self) -> None:
        """Once, after the RAM is cleared."""
        for name, value in self._constants.items():
            self._p.set(getattr(self.inputs, name), value)

    def set_score(self, *scores: Place) -> None:
        """One for each output."""
        p, words = self._p, list(vars(self.inputs).values())
        inputs, (unit, *copies) = words[: -len(scores)], words[-len(scores) :]
        for score in scores:
            p.set(score, 0)
        with p.Rows(self.inputs, self._rows()) as row:
            drive = row.weigh(inputs)
            # The test leaves the drive in the accumulator, so it is weighed only once.
            with p.If(drive >= 0):
                p.set(unit, minimum(drive >> k.UNIT_SHIFT, k.LARGEST_UNIT))
                for copy in copies:
                    p.set(copy, unit)
                for score, word in zip(scores, (unit, *copies), strict=True):
                    p.set(score, row.weigh([word], start=score))
        for score in scores:
            p.set(score, score >> k.OUTPUT_SHIFT)

    def _rows(self) -> list[list[int]]:
        if odd := set(self._network.biases) - set(k.bias_weights()):
            raise InputError(f"no weights on the constants {k.BIAS_INPUTS} make a bias of {min(odd)}")
        bias = len(self._network.weights)
        return [
            [*row[:bias], *k.bias_weights()[row[bias]], *row[bias + 1 :]]
            for row in self._network.table.tolist()
        ]
