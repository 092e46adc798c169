"""The models of an anomaly version: the default and those of cohorts, each with its calibrated score."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portent.calibration import calibrate
from portent.contents import EXAMPLES_OF_A_MODEL, MODEL_FILE, Contents, across_range
from portent.convert import INPUT, convert
from portent.errors import PortentError
from portent.features import Features, features_of, fitted_names
from portent.options import Options
from portent.profile import spread

MAX_EXAMPLES = 1000


@dataclass(frozen=True)
class Member:
    """The default model, or a cohort's."""

    onnx: bytes
    formula: str
    is_probability: bool
    scores: NDArray[np.float64]
    """One for each row; NaN for those with a null."""
    examples: list[dict[str, Any]]


def anomaly_contents(estimator: Any, data: pd.DataFrame, options: Options) -> Contents:
    features = features_of(estimator, data, options.get("features"))
    rows = features.of(data)
    cohorts = {str(name): own for name, own in options.get("cohorts", {}).items()}
    example_count = min(EXAMPLES_OF_A_MODEL, MAX_EXAMPLES // (1 + len(cohorts)))
    groups = cohort_rows(data, options.get("cohort_column"))

    default = member(estimator, rows, features, example_count, options)
    scores, examples = default.scores.copy(), list(default.examples)
    threshold = options.get("threshold", 0.5 if default.is_probability else 0.6)
    parts = [("model", MODEL_FILE, default.onnx)]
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
    manifest = {
        "inputs": {INPUT: features.names},
        "output": {"score": default.formula},
        "threshold": float(threshold),
        "cohorts": cohort_entries or None,
    }
    metrics = {"training_share_flagged": float(np.mean(scores[~np.isnan(scores)] > threshold))}
    return Contents(parts, manifest, examples, profile, metrics, features.view)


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

    examples = [
        {
            "inputs": dict(zip(features.names, complete.iloc[row].tolist(), strict=True)),
            "output": float(values[row]),
            "score": float(own_scores[row]),
        }
        for row in across_range(values, example_count)
    ]
    return Member(converted.model.SerializeToString(), formula, converted.is_probability, scores, examples)
