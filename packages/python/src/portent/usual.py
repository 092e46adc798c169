"""The typical value of each input, which Portent measures a prediction's leading factors against."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from portent.inputs import Inputs


def usual_values(inputs: Inputs, data: pd.DataFrame, encoded: Collection[str]) -> dict[str, str | float]:
    """`encoded` are the inputs that the estimator takes as categories."""
    rows = inputs.of(data)
    usual: dict[str, str | float] = {}
    for name in inputs.names:
        present = rows[name].dropna()
        if name in inputs.texts:
            usual[name] = str(most_frequent(present))
        elif infer_dtype(data[name].dropna()) == "boolean":
            usual[name] = bool(most_frequent(present))
        else:
            is_category = name in encoded or isinstance(present.dtype, pd.CategoricalDtype)
            usual[name] = usual_number(present.astype("float64"), is_category)
    return usual


def usual_number(values: "pd.Series[float]", is_category: bool) -> float:
    # Whole numbers may be codes, and half way between two codes is none.
    is_whole = bool((values % 1 == 0).all())
    middle = np.quantile(values, 0.5, method="lower" if is_whole else "linear")
    value = float(most_frequent(values) if is_category else middle)
    return int(value) if is_whole else value


def most_frequent(values: "pd.Series[Any]") -> Any:
    return values.mode().iloc[0]
