"""What `publish` and `save` may be told, and for which task."""

import math
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from portent.errors import PortentError

MAX_COHORTS = 90
FOR_ANOMALIES = ("cohorts", "cohort_column", "threshold", "rare", "margin")
FOR_PREDICTIONS = ("lookups", "defaults", "derive", "columns")
FOR_ONE_TASK = {
    "classification": ("bands",),
    "regression": ("horizon", "remaining_life", "level", "floor", "held_out", "bounds"),
}
DEFAULT_BANDS = {"MEDIUM": 0.3, "HIGH": 0.6}
DEFAULT_LEVEL = 0.8
DURATION = re.compile(r"(\d+(\.\d+)?(ms|s|m|h|d|w))+")
HORIZON = re.compile(rf"[1-9]\d* months?|{DURATION.pattern}")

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
    bands: Mapping[str, float]
    horizon: str
    remaining_life: str
    level: float
    floor: float
    held_out: tuple[pd.DataFrame, ArrayLike]
    bounds: tuple[Any, Any]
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
        for own, names in FOR_ONE_TASK.items():
            if name in names and task != own:
                raise PortentError(f"`{name}` needs task={own!r}.")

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
    check_bands(options.get("bands", {}))
    check_interval(options)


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


def check_bands(bands: Mapping[str, float]) -> None:
    starts = {**DEFAULT_BANDS, **bands} if isinstance(bands, Mapping) else {}
    is_complete = starts.keys() == DEFAULT_BANDS.keys() and all(map(is_finite, starts.values()))
    if not (is_complete and 0 <= starts["MEDIUM"] <= starts["HIGH"] <= 1):
        raise PortentError(f"Expected `bands` such as {DEFAULT_BANDS}, from 0 to 1 and in that order, not {bands!r}.")


def check_interval(options: Options) -> None:
    if "held_out" in options and "bounds" in options:
        raise PortentError("An interval comes from `held_out` or from `bounds`. Leave out one of them.")
    name = next((name for name in ("horizon", "level", "floor") if name in options), None)
    if name and "held_out" not in options and "bounds" not in options:
        raise PortentError(
            f"`{name}` needs an interval. Pass held_out=(rows, actual), with rows that the estimator was not "
            "fitted on, or bounds=(lower, upper), two quantile regressors."
        )
    if "held_out" in options and not (
        is_pair(options["held_out"]) and isinstance(options["held_out"][0], pd.DataFrame)
    ):
        raise PortentError("Expected `held_out` to be a pair: a DataFrame of rows, and their actual values.")
    if "bounds" in options and not is_pair(options["bounds"]):
        raise PortentError("Expected `bounds` to be a pair of fitted regressors: (lower, upper).")
    level = options.get("level", DEFAULT_LEVEL)
    if not (is_finite(level) and 0.5 <= level <= 0.99):
        raise PortentError(f"Expected `level` to be a share from 0.5 to 0.99, not {level!r}.")
    if not is_finite(options.get("floor", 0)):
        raise PortentError(f"Expected `floor` to be a finite number, not {options['floor']!r}.")
    if "horizon" in options and not HORIZON.fullmatch(str(options["horizon"])):
        raise PortentError(f"Expected `horizon` such as '3 months', '90d' or '2w', not {options['horizon']!r}.")
    if "remaining_life" in options and not DURATION.fullmatch(str(options["remaining_life"])):
        raise PortentError(f"Expected `remaining_life` such as '125h' or '30d', not {options['remaining_life']!r}.")


def is_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def is_finite(value: object) -> bool:
    return isinstance(value, int | float | np.number | np.bool_) and math.isfinite(value)
