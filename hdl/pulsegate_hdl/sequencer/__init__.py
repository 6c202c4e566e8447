"""A microcoded data path for rule-heavy logic that has hundreds of cycles for each word.

Written as gates, every threshold of a beat detector costs a register, an adder and a multiplexer. Here they
share one of each and live in block RAM. docs/cores/sequencer.md has the language.
"""

from .expressions import maximum, minimum
from .machine import Sequencer
from .program import Program

__all__ = ["Program", "Sequencer", "maximum", "minimum"]
