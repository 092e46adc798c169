"""Finds which columns an estimator takes, and which of Portent's features they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from portent.errors import PortentError

COLUMN = re.compile(r"(?:(?P<view>[^.@]+)(?:@[^.]+)?\.)?(?P<feature>[A-Za-z_]\w*)", re.ASCII)
MAX_INPUT = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Features:
    columns: list[str]
    """As the DataFrame has them."""
    names: list[str]
    """As the manifest has them."""
    view: str | None

    def of(self, data: pd.DataFrame) -> pd.DataFrame:
        """As floats, with NaN for what Portent takes as null."""
        for column in self.columns:
            if not pd.api.types.is_numeric_dtype(column_of(data, column).convert_dtypes()):
                raise PortentError(f"The column {column!r} is {data[column].dtype}, and a model takes only numbers.")
        numbers = data[self.columns].astype("Float64").astype("float64")
        return numbers.where(numbers.abs() <= MAX_INPUT)


def column_of(data: pd.DataFrame, name: str) -> "pd.Series[Any]":
    if list(data.columns).count(name) != 1:
        raise PortentError(f"The estimator takes {name!r}, so the data must have one column of that name.")
    return data[name]


def columns_of(estimator: Any, data: pd.DataFrame, listed: Sequence[str] | None) -> list[str]:
    fitted = fitted_names(estimator)
    if fitted is not None:
        # LightGBM keeps names with underscores for their spaces.
        spelled = {str(column).replace(" ", "_"): str(column) for column in data.columns}
        fitted = [name if name in data else spelled.get(name, name) for name in fitted]
    if listed is not None and fitted is not None and list(listed) != fitted:
        raise PortentError(f"The estimator was fitted on {fitted}, not on {list(listed)}. Leave out `features`.")
    columns = fitted or [str(column) for column in (data.columns if listed is None else listed)]
    width = getattr(estimator, "n_features_in_", len(columns))
    if width != len(columns):
        raise PortentError(f"The estimator takes {width} columns, not {len(columns)}. List them with `features`.")
    return columns


def features_of(estimator: Any, data: pd.DataFrame, listed: Sequence[str] | None) -> Features:
    """For a model that scores a view."""
    columns = columns_of(estimator, data, listed)
    names, views = [], set()
    for column in columns:
        match = COLUMN.fullmatch(column)
        if not match:
            raise PortentError(f"The column {column!r} is not a feature's name. Expected FEATURE or VIEW.FEATURE.")
        names.append(match["feature"])
        views.add(match["view"])
    if len(views) > 1 or len(set(names)) < len(names):
        takes = "takes" if fitted_names(estimator) else "was not fitted on named columns, so it would take"
        raise PortentError(f"The estimator {takes} {', '.join(columns)}. Fit it on features of one view alone.")
    return Features(columns, names, views.pop())


def fitted_names(estimator: Any) -> list[str] | None:
    """None for an estimator that was fitted on an array."""
    names = getattr(estimator, "feature_names_in_", getattr(estimator, "feature_names", None))
    if names is None and hasattr(estimator, "feature_name"):
        names = estimator.feature_name()
    # LightGBM makes names up.
    return None if names is None or names[0] == "Column_0" else [str(name) for name in names]
