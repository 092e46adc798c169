"""Holds a conversion to its estimator. Portent does so too, but only on a few examples."""

import os
from collections.abc import Callable

import numpy as np
import onnx
import pandas as pd
from numpy.typing import NDArray

from portent.convert.graph import INPUT
from portent.errors import PortentError

TOLERANCE = 1e-4
"""Portent's own, for examples."""
MAX_ROWS = 2000
ROWS_FOR_AN_INPUT = 50

Predict = Callable[[pd.DataFrame], NDArray[np.float64]]


def inputs_without_nulls(model: onnx.ModelProto, predict: Predict, rows: pd.DataFrame) -> list[int]:
    """The places of the inputs for whose null the model must give no answer. Refuses an unfaithful model."""
    run = runner(model)

    def misses(some: pd.DataFrame) -> int:
        return int((~np.isclose(run(some), predict(some), rtol=TOLERANCE, atol=TOLERANCE)).sum())

    complete = sample(rows.dropna(), MAX_ROWS)
    if wrong := misses(complete):
        raise PortentError(
            f"Converted to ONNX, the estimator gives other results for {wrong} of {len(complete)} rows. "
            "Scale its inputs, or choose another objective or estimator."
        )

    needed = []
    probes = sample(complete, ROWS_FOR_AN_INPUT)
    for place, name in enumerate(rows.columns):
        try:
            # Where the data has nulls, the estimator's answer to them matters, and is judged below.
            if misses(probes.assign(**{name: np.nan})) and not rows[name].hasnans:
                needed.append(place)
        except ValueError:
            # This is how scikit-learn refuses NaN.
            needed.append(place)

    answered = rows[rows.iloc[:, needed].notna().all(axis=1)]
    holed = sample(answered[answered.isna().any(axis=1)], MAX_ROWS)
    if not holed.empty and misses(holed):
        names = ", ".join(holed.columns[holed.isna().any()])
        raise PortentError(
            f"Converted to ONNX, the estimator gives other results for nulls in {names}. "
            "Put a SimpleImputer before it, or fill them for fitting and pass the same values as `defaults`."
        )
    return needed


def sample(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows.sample(min(most, len(rows)), random_state=0)


def runner(model: onnx.ModelProto) -> Predict:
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
    return lambda rows: np.asarray(session.run(None, {INPUT: rows.to_numpy()})[0][:, 0], dtype=np.float64)
