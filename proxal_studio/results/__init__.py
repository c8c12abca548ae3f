"""What a solve found, as tables in the network's own labels, units and sign conventions."""

from .answer import Answer
from .comparison import compare
from .element import Element
from .element_changes import compare_elements
from .explanation import Explanation
from .next_steps import NextStep
from .result import Result
from .security import Security
from .states import State

__all__ = [
    "Answer",
    "Element",
    "Explanation",
    "NextStep",
    "Result",
    "Security",
    "State",
    "compare",
    "compare_elements",
]
