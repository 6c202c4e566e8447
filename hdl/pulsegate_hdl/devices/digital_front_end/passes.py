"""The timing of the bit-serial stages, which work on one 200 Hz sample in three passes."""

from amaranth import Module, Signal, Value

PASS_STEPS = 32


class Passes:
    """After `start`, which may come only while `idle`: MOVE, then ORIENT, then JUDGE.

    MOVE advances every delay line by a sample and gives a code. The other two prepare the blanker's verdict for
    the next MOVE. Each takes 32 cycles, and MOVE begins in the one after the strobe `start`. The resampler gathers
    the next sample during all three.

    moving, orienting, judging, idle  out  Levels, of which one is high.
    start                             out  The strobe itself.
    step                              out  The cycle of the pass, which is the number of the bit that passes.
    last                              out  Strobe, in the last step of each pass.
    moved                             out  Strobe, in the last step of MOVE.
    """

    def __init__(self, m: Module, start: Value) -> None:
        self.start = start
        # The counter rests on its last step, in which every carry is cleared.
        self.step = Signal(range(PASS_STEPS), init=PASS_STEPS - 1)
        self.last = Signal()
        self.moving = Signal()
        self.orienting = Signal()
        self.judging = Signal()
        self.idle = ~(self.moving | self.orienting | self.judging)

        m.d.sync += self.last.eq(self.step == PASS_STEPS - 2)
        with m.If(start | ~self.idle & ~(self.judging & self.last)):
            m.d.sync += self.step.eq(self.step + 1)
        with m.If(start | self.last):
            m.d.sync += [
                self.moving.eq(start),
                self.orienting.eq(self.moving),
                self.judging.eq(self.orienting),
            ]

    @property
    def moved(self) -> Value:
        return self.moving & self.last
