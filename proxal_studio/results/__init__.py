"""What a solve found, as tables in the network's own labels, units and sign conventions."""

from .comparison import compare
from .element_changes import compare_elements
from .explanation import Explanation
from .next_steps import NextStep
from .result import Result
from .security import Security
from .states import State

__all__ = ["Explanation", "NextStep", "Result", "Security", "State", "compare", "compare_elements"]
