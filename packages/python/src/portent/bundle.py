"""Turns fitted estimators and their data into the files of one model version."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portent.calibration import calibrate
from portent.convert import INPUT, convert
from portent.errors import PortentError
from portent.features import Features, features_of, fitted_names
from portent.profile import spread
from portent.training_sets import ID_ATTRIBUTE

MANIFEST = "manifest.json"
EXAMPLES_OF_A_MODEL = 25
MAX_EXAMPLES = 1000
MAX_COHORTS = 90


class Options(TypedDict, total=False):
    features: Sequence[str]
    cohorts: Mapping[Any, Any]
    cohort_column: str
    threshold: float
    rare: float
    margin: float
    description: str
    parameters: Mapping[str, Any]
    metrics: Mapping[str, float]
    attachments: Sequence[str | PathLike[str]]
    training_set: str


@dataclass(frozen=True)
class Bundle:
    view: str | None
    parts: list[tuple[str, str, bytes]]
    """For each file: its field in an upload, its name, and its content."""


@dataclass(frozen=True)
class Member:
    """The default model, or a cohort's."""

    onnx: bytes
    formula: str
    is_probability: bool
    scores: NDArray[np.float64]
    """One for each row; NaN for those with a null."""
    examples: list[dict[str, Any]]


def bundle(estimator: Any, data: pd.DataFrame, options: Options) -> Bundle:
    check(data, options)
    features = features_of(estimator, data, options.get("features"))
    rows = features.of(data)
    cohorts = {str(name): own for name, own in options.get("cohorts", {}).items()}
    example_count = min(EXAMPLES_OF_A_MODEL, MAX_EXAMPLES // (1 + len(cohorts)))
    groups = cohort_rows(data, options.get("cohort_column"))

    default = member(estimator, rows, features, example_count, options)
    scores, examples = default.scores.copy(), list(default.examples)
    threshold = options.get("threshold", 0.5 if default.is_probability else 0.6)
    parts = [("model", "default.onnx", default.onnx)]
    cohort_entries = {}
    for index, (name, own) in enumerate(cohorts.items(), 1):
        if name not in groups:
            raise PortentError(f"No row is of the cohort {name!r}. The data has: {', '.join(list(groups)[:20])}.")
        try:
            if fitted_names(own) not in (None, features.columns):
                raise PortentError(f"Its estimator takes {fitted_names(own)}, and the default {features.columns}.")
            made = member(own, rows.iloc[groups[name]], features, example_count, options)
            if made.is_probability != default.is_probability:
                raise PortentError("Either all of a version's estimators are classifiers, or none.")
        except PortentError as error:
            raise PortentError(f"For the cohort {name!r}: {error}") from error
        file = f"{index}-{re.sub(r'[^A-Za-z0-9_-]+', '_', name)[:60]}.onnx"
        parts.append(("file", file, made.onnx))
        cohort_entries[name] = {"file": file, "score": made.formula}
        scores[groups[name]] = made.scores
        examples += [{"cohort": name, **example} for example in made.examples]

    profile = {"version": 1, **spread(rows, features.names, scores)}
    if groups:
        profile["cohorts"] = {name: spread(rows.iloc[at], features.names, scores[at]) for name, at in groups.items()}
    attachments = [("attachment", Path(path).name, read(Path(path))) for path in options.get("attachments", [])]
    manifest = {
        "file": "default.onnx",
        "description": options.get("description"),
        "task": "anomaly",
        "inputs": {INPUT: features.names},
        "output": {"score": default.formula},
        "threshold": float(threshold),
        "cohorts": cohort_entries or None,
        "examples": "examples.json",
        "profile": "profile.json",
        "attachments": [name for _, name, _ in attachments] or None,
        "parameters": parameters_of(estimator, options.get("parameters", {})),
        "metrics": {
            "training_share_flagged": float(np.mean(scores[~np.isnan(scores)] > threshold)),
            **{name: float(value) for name, value in options.get("metrics", {}).items()},
        },
        "training_set": options.get("training_set", data.attrs.get(ID_ATTRIBUTE)),
    }
    parts += [
        ("manifest", MANIFEST, to_json({key: value for key, value in manifest.items() if value is not None}, 2)),
        ("examples", "examples.json", to_json({"version": 1, "rows": examples})),
        ("profile", "profile.json", to_json(profile)),
        *attachments,
    ]
    names = [name for _, name, _ in parts]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise PortentError(f"Two of the version's files are named {repeated!r}. Rename the attachment.")
    return Bundle(features.view, parts)


def check(data: object, options: Options) -> None:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"Unknown option {unknown[0]!r}. Expected one of: {', '.join(Options.__annotations__)}.")
    if not isinstance(data, pd.DataFrame):
        raise PortentError(f"Expected the training rows as a DataFrame, not {type(data).__name__}.")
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
        if not (isinstance(value, int | float | np.number) and math.isfinite(value)):
            raise PortentError(f"The metric {name!r} is {value!r}. Expected a finite number.")


def cohort_rows(data: pd.DataFrame, column: str | None) -> dict[str, NDArray[np.intp]]:
    if column is None:
        return {}
    if column not in data:
        raise PortentError(f"The data has no column {column!r} to take cohorts from.")
    names = data[column].convert_dtypes().astype("string").reset_index(drop=True)
    return {str(name): np.asarray(at) for name, at in names.groupby(names).indices.items()}


def member(estimator: Any, rows: pd.DataFrame, features: Features, example_count: int, options: Options) -> Member:
    # Portent fills a null before a model sees it, so only complete rows say how the model will score.
    is_complete = rows.notna().all(axis=1).to_numpy()
    complete = rows[is_complete]
    if complete.empty:
        raise PortentError("No row has a value for every feature. Fill the nulls, or leave out the empty feature.")
    converted = convert(estimator, complete)
    values = converted.values
    if not np.isfinite(values).all():
        raise PortentError("The estimator gives values that are not finite on these rows.")

    formula, own_scores = "clamp(value, 0, 1)", values
    if not converted.is_probability:
        calibration = calibrate(values, options.get("rare", 0.001), options.get("margin", 1))
        formula, own_scores = calibration.formula, calibration.scores(values)
    elif "rare" in options or "margin" in options:
        raise PortentError("A classifier's probability is its score, so `rare` and `margin` do not apply.")
    scores = np.full(len(rows), np.nan)
    scores[is_complete] = own_scores

    # From the lowest value to the highest, so that the examples try the model's whole range.
    ranks = np.unique(np.linspace(0, len(values) - 1, example_count).round().astype(int))
    examples = [
        {
            "inputs": dict(zip(features.names, complete.iloc[row].tolist(), strict=True)),
            "output": float(values[row]),
            "score": float(own_scores[row]),
        }
        for row in np.argsort(values, kind="stable")[ranks]
    ]
    return Member(converted.model.SerializeToString(), formula, converted.is_probability, scores, examples)


def parameters_of(estimator: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    final = estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator
    own = estimator.get_params() if hasattr(estimator, "get_params") else {}
    settings = {name: value for name, value in own.items() if np.isscalar(value) or isinstance(value, tuple)}
    return {name: scalar(value) for name, value in {"estimator": type(final).__name__, **settings, **given}.items()}


def scalar(value: object) -> str | float:
    plain = value.item() if isinstance(value, np.generic) else value
    return plain if isinstance(plain, int | float) and math.isfinite(plain) else str(plain)


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise PortentError(f"Cannot read the attachment {path}: {error.strerror}.") from None


def to_json(content: object, indent: int | None = None) -> bytes:
    separators = None if indent else (",", ":")
    return f"{json.dumps(content, indent=indent, separators=separators, allow_nan=False)}\n".encode()
