"""`Study.to_pyomo` and `Study.solve_pyomo` as functions, which version 0.1.0 exports here."""

from typing import Any

from .results import Result
from .study import Study

__all__ = ["build_model", "solve_model"]


def build_model(study: Study) -> Any:
    return study.to_pyomo()


def solve_model(study: Study, model: Any, **solver_options: Any) -> Result[Study]:
    return study.solve_pyomo(model, **solver_options)
