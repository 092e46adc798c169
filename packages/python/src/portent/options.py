"""What `publish` and `save` may be told, and for which task."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict, get_args

import numpy as np

from portent.errors import PortentError

MAX_COHORTS = 90
FOR_ANOMALIES = ("cohorts", "cohort_column", "threshold", "rare", "margin")
FOR_PREDICTIONS = ("lookups", "defaults", "derive", "columns")

Task = Literal["anomaly", "regression", "classification"]


class Options(TypedDict, total=False):
    task: Task
    features: Sequence[str]
    cohorts: Mapping[Any, Any]
    cohort_column: str
    threshold: float
    rare: float
    margin: float
    lookups: Sequence[Mapping[str, str]]
    defaults: Mapping[str, str | float]
    derive: Mapping[str, str | float]
    columns: Mapping[str, Literal["number", "boolean", "string", "time"]]
    description: str
    parameters: Mapping[str, Any]
    metrics: Mapping[str, float]
    attachments: Sequence[str | PathLike[str]]
    training_set: str


def check(options: Options) -> None:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"Unknown option {unknown[0]!r}. Expected one of: {', '.join(Options.__annotations__)}.")
    task = options.get("task", "anomaly")
    if task not in get_args(Task):
        raise PortentError(f"Expected the task 'anomaly', 'regression' or 'classification', not {task!r}.")
    for name in options:
        if task == "anomaly" and name in FOR_PREDICTIONS:
            raise PortentError(f"`{name}` needs task='regression' or task='classification'.")
        if task != "anomaly" and name in FOR_ANOMALIES:
            raise PortentError(f"`{name}` is for anomaly scores, and does not apply to a {task}.")

    if options.get("cohorts") and "cohort_column" not in options:
        raise PortentError("With `cohorts`, name the data's column of cohorts: cohort_column=NAME.")
    if len(options.get("cohorts", {})) > MAX_COHORTS:
        raise PortentError(f"A version may have models for {MAX_COHORTS} cohorts at most.")
    if not (0 < options.get("rare", 0.1) < 0.5 and 0 < options.get("margin", 1) < math.inf):
        raise PortentError("Expected `rare` to be a share between 0 and 0.5, and `margin` to be above 0.")
    if not 0 <= options.get("threshold", 0) <= 1:
        raise PortentError("Expected `threshold` to be a score from 0 to 1.")
    if isinstance(options.get("attachments"), str | PathLike):
        raise PortentError("Expected `attachments` to be a list of paths.")
    for name, value in options.get("metrics", {}).items():
        if not is_finite(value):
            raise PortentError(f"The metric {name!r} is {value!r}. Expected a finite number.")
    check_inputs(options)


def check_inputs(options: Options) -> None:
    """Only their shapes. Portent judges the names and the formulas, against the project."""
    lookups = options.get("lookups", [])
    if not isinstance(lookups, list | tuple) or not all(isinstance(one, Mapping) and "from" in one for one in lookups):
        raise PortentError("Expected `lookups` to be a list such as [{'from': VIEW, 'key': COLUMN, 'time': COLUMN}].")
    for option in ("defaults", "derive", "columns"):
        given = options.get(option, {})
        if not isinstance(given, Mapping):
            raise PortentError(f"Expected `{option}` to be a dict, by the names of inputs.")
        for name, value in given.items():
            if not (isinstance(value, str) or is_finite(value)):
                raise PortentError(f"In `{option}`, {name!r} is {value!r}. Expected text or a finite number.")


def is_finite(value: object) -> bool:
    return isinstance(value, int | float | np.number | np.bool_) and math.isfinite(value)
