"""Holds a conversion to its estimator. Portent does so too, but only on a few examples."""

import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
import pandas as pd
from numpy.typing import NDArray

from portent.convert.graph import INPUT, TEXT_INPUT
from portent.errors import PortentError
from portent.inputs import Inputs

TOLERANCE = 1e-4
"""Portent's own, for examples."""
MAX_ROWS = 2000
ROWS_FOR_AN_INPUT = 50

Predict = Callable[[pd.DataFrame], NDArray[np.float64]]


def inputs_without_nulls(run: Predict, predict: Predict, rows: pd.DataFrame) -> list[str]:
    """The inputs for whose null the model must give no answer. Refuses an unfaithful model."""

    def misses(some: pd.DataFrame) -> int:
        # Encoders warn of the nulls that are tried here.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return int((~np.isclose(run(some), predict(some), rtol=TOLERANCE, atol=TOLERANCE)).any(axis=1).sum())

    complete = sample(rows.dropna(), MAX_ROWS)
    if wrong := misses(complete):
        raise PortentError(
            f"Converted to ONNX, the estimator gives other results for {wrong} of {len(complete)} rows. "
            "Scale its inputs, or choose another objective or estimator."
        )

    needed = []
    probes = sample(complete, ROWS_FOR_AN_INPUT)
    for name in rows.columns:
        try:
            # Where the data has nulls, the estimator's answer to them matters, and is judged below.
            if misses(with_null(probes, rows[name])) and not rows[name].hasnans:
                needed.append(name)
        except (TypeError, ValueError):
            # This is how scikit-learn refuses a null.
            needed.append(name)

    answered = rows[rows[needed].notna().all(axis=1)]
    holed = sample(answered[answered.isna().any(axis=1)], MAX_ROWS)
    if not holed.empty and misses(holed):
        names = ", ".join(holed.columns[holed.isna().any()])
        fix = "Put a SimpleImputer before it, or fill them for fitting and pass the same values as `defaults`."
        if any(value is None for value in holed.to_numpy(dtype=object).flat):
            fix = "scikit-learn tells None from NaN, and Portent has one null. Fit it on data.fillna(numpy.nan)."
        raise PortentError(f"Converted to ONNX, the estimator gives other results for nulls in {names}. {fix}")
    return needed


def with_null(rows: pd.DataFrame, column: "pd.Series[Any]") -> pd.DataFrame:
    """With the column's own kind of null, since scikit-learn tells None from NaN."""
    null = column[column.isna()].iloc[0] if column.hasnans else np.nan
    dtype = np.dtype(float) if column.dtype == bool else column.dtype
    return rows.assign(**{str(column.name): pd.Series([null] * len(rows), rows.index, dtype)})


def sample(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows.sample(min(most, len(rows)), random_state=0)


def runner(model: onnx.ModelProto, inputs: Inputs, null_text: str) -> Predict:
    # ONNX Runtime reports usage to its maker unless this is set before it loads.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    settings = onnxruntime.SessionOptions()
    settings.log_severity_level = 3
    try:
        session = onnxruntime.InferenceSession(model.SerializeToString(), settings, ["CPUExecutionProvider"])
    # Its errors share no base class.
    except Exception as error:
        raise PortentError(f"Converted to ONNX, the estimator does not load: {str(error)[:300]}") from error

    def run(rows: pd.DataFrame) -> NDArray[np.float64]:
        texts = rows[inputs.texts].to_numpy(dtype=object)
        feeds = {INPUT: inputs.numbers_in(rows), TEXT_INPUT: np.where(pd.isna(texts), null_text, texts)}
        [values] = session.run(None, {name: feed for name, feed in feeds.items() if feed.size})
        return np.asarray(values, dtype=np.float64)

    return run
