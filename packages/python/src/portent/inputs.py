"""The inputs of a model that predicts: columns of numbers, booleans and text."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from portent.errors import PortentError
from portent.features import Features, column_of

MAX_EXACT_INTEGER = 2**53


@dataclass(frozen=True)
class Inputs:
    numbers: list[str]
    texts: list[str]
    names: list[str]
    """All of them, in the estimator's order."""

    def of(self, data: pd.DataFrame) -> pd.DataFrame:
        """The rows for the estimator. Objects, booleans and categories stay so, because encoders go by types."""
        columns = {name: column_of(data, name).reset_index(drop=True) for name in self.names}
        for name, column in columns.items():
            if column.notna().any() and is_text(column) != (name in self.texts):
                wanted = "text" if name in self.texts else "numbers"
                raise PortentError(f"The column {name!r} is {column.dtype}. Expected {wanted}, as in `data`.")
            if name in self.numbers:
                numbers = as_numbers(name, column)
                is_kept = column.dtype.name in ("object", "bool", "category")
                columns[name] = column if is_kept else numbers
        return pd.DataFrame(columns)

    def numbers_in(self, rows: pd.DataFrame) -> NDArray[np.float64]:
        """Of rows that `of` gave."""
        return rows[self.numbers].to_numpy(dtype=np.float64, na_value=np.nan)


def inputs_of(names: list[str], data: pd.DataFrame) -> Inputs:
    texts = [name for name in names if is_text(column_of(data, name))]
    return Inputs([name for name in names if name not in texts], texts, names)


def is_text(column: "pd.Series[Any]") -> bool:
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column.dropna()
    return infer_dtype(values) == "string"


def as_numbers(name: str, column: "pd.Series[Any]") -> "pd.Series[float]":
    plain = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    present = plain.dropna()
    kind = infer_dtype(present)
    if kind not in ("integer", "floating", "mixed-integer-float", "boolean", "empty"):
        raise PortentError(
            f"The column {name!r} holds {kind} values. Make it all numbers, all booleans or all text, or leave it out."
        )
    if kind == "integer" and any(abs(value) > MAX_EXACT_INTEGER for value in present.unique().tolist()):
        raise PortentError(
            f"The column {name!r} has integers beyond 2^53, which Portent's numbers would round. "
            "Make it text with astype(str), and fit the estimator on that."
        )
    if kind == "empty":
        return pd.Series(np.nan, index=column.index)
    return Features([name], [name], None).of(plain.to_frame(name))[name]
