"""A version that predicts for requests and events: its model, and where its inputs come from."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from portent.contents import EXAMPLES_OF_A_MODEL, MODEL_FILE, Contents, across_range
from portent.convert import INPUT, convert_predictor
from portent.errors import PortentError
from portent.features import Features, columns_of
from portent.options import Options
from portent.profile import spread
from portent.training_sets import LOOKUPS_ATTRIBUTE

DOTTED_NAME = re.compile(r"\w+\.\w+")


def online_contents(estimator: Any, data: pd.DataFrame, options: Options) -> Contents:
    names = columns_of(estimator, data, options.get("features"))
    rows = Features(names, names, None).of(data)
    manifest = {
        "inputs": {INPUT: names},
        "lookups": [dict(lookup) for lookup in lookups_of(names, data, options)] or None,
        "columns": plain(options.get("columns", {})),
        "derive": plain(options.get("derive", {})),
        "defaults": plain(options.get("defaults", {})),
        # Sums in single precision can end just outside.
        "output": {"score": "clamp(value, 0, 1)"} if options["task"] == "classification" else None,
    }
    model, values = convert_predictor(estimator, rows, options["task"])

    # Rows with nulls have been tried in the conversion.
    complete = np.flatnonzero(rows.notna().all(axis=1))
    examples = [
        {"inputs": dict(zip(names, rows.iloc[row].tolist(), strict=True)), "output": float(values[row])}
        for row in complete[across_range(values[complete], EXAMPLES_OF_A_MODEL)]
    ]
    profile = {"version": 1, **spread(rows, names, values)}
    return Contents([("model", MODEL_FILE, model.SerializeToString())], manifest, examples, profile)


def lookups_of(names: list[str], data: pd.DataFrame, options: Options) -> list[Mapping[str, str]]:
    """Of a training set's, only those that an input or a formula reads: Portent refuses any other."""
    if "lookups" in options:
        return list(options["lookups"])
    if LOOKUPS_ATTRIBUTE not in data.attrs and (feature := next((name for name in names if "." in name), None)):
        raise PortentError(
            f"The data does not say how {feature!r} is looked up. Pass the DataFrame that training_set() gave, "
            "or lookups=[{'from': VIEW, 'key': COLUMN, 'time': COLUMN}], or lookups=[] if nothing is."
        )
    formulas = [*options.get("derive", {}).values(), *options.get("defaults", {}).values()]
    read = [*names, *(name for formula in formulas for name in DOTTED_NAME.findall(str(formula)))]
    sources = {name.rpartition(".")[0] for name in read}
    return [
        lookup
        for lookup in data.attrs.get(LOOKUPS_ATTRIBUTE, [])
        if sources & {lookup["from"], f"{lookup['from']}@{lookup['key']}"}
    ]


def plain(given: Mapping[str, object]) -> dict[str, object] | None:
    """JSON has no NumPy numbers, such as the median of a column."""
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in given.items()} or None
