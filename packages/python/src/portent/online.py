"""A version that predicts for requests, events or entities: its model, and where its inputs come from."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from portent.contents import EXAMPLES_OF_A_MODEL, MODEL_FILE, Contents, across_range
from portent.convert import INPUT, TEXT_INPUT, convert_predictor
from portent.errors import PortentError
from portent.interval import interval_of
from portent.options import DEFAULT_BANDS, Options
from portent.profile import spread
from portent.training_sets import LOOKUPS_ATTRIBUTE
from portent.usual import usual_values

DOTTED_NAME = re.compile(r"\w+\.\w+")
KEYED_NAME = re.compile(r"\w+@[^.]+\.\w+")


def online_contents(estimator: Any, data: pd.DataFrame, options: Options) -> Contents:
    task = options["task"]
    predictor = convert_predictor([estimator, *options.get("bounds", ())], data, task, options.get("features"))
    inputs, values = predictor.inputs, predictor.values[:, 0]
    rows = inputs.of(data)
    numbers = pd.DataFrame(inputs.numbers_in(rows), columns=inputs.numbers)
    # A default is a formula, so its text is in quotes.
    null_texts = {name: f'"{text}"' for name, text in predictor.null_texts.items()}
    manifest: dict[str, Any] = {
        "inputs": {tensor: names for tensor, names in ((INPUT, inputs.numbers), (TEXT_INPUT, inputs.texts)) if names},
        "lookups": [dict(lookup) for lookup in lookups_of(inputs.names, data, options)] or None,
        "columns": plain(options.get("columns", {})),
        "derive": plain(options.get("derive", {})),
        "defaults": plain({**null_texts, **options.get("defaults", {})}),
    }
    if task == "classification":
        manifest |= {
            # Sums in single precision can end just outside.
            "output": {"score": "clamp(value, 0, 1)"},
            "bands": plain({**DEFAULT_BANDS, **options["bands"]}) if "bands" in options else None,
            "usual": usual_values(inputs, data, predictor.encoded),
        }
    else:
        manifest |= {
            "output": {"column": 0} if "bounds" in options else None,
            "horizon": options.get("horizon"),
            "remaining_life": options.get("remaining_life"),
            "interval": interval_of(predictor, rows, options),
        }
    if predictor.encoded:
        # One entity with an unknown category must not fail a whole run.
        manifest["output"] = {**(manifest["output"] or {}), "refuses_with_nan": True}

    # Rows with nulls have been tried in the conversion.
    complete = np.flatnonzero(rows.notna().all(axis=1))
    chosen = complete[across_range(values[complete], EXAMPLES_OF_A_MODEL)]
    records = numbers.iloc[chosen].join(rows[inputs.texts]).to_dict("records")
    examples = [{"inputs": record, "output": float(values[row])} for row, record in zip(chosen, records, strict=True)]
    profile = {"version": 1, **spread(numbers, inputs.numbers, values)}
    return Contents([("model", MODEL_FILE, predictor.model.SerializeToString())], manifest, examples, profile)


def lookups_of(names: list[str], data: pd.DataFrame, options: Options) -> list[Mapping[str, str]]:
    """Of a training set's, only those that an input or a formula reads: Portent refuses any other."""
    if "lookups" in options:
        return list(options["lookups"])
    # Portent says when VIEW.FEATURE lacks its look-up, but would take VIEW@KEY.FEATURE for a column of the request.
    if LOOKUPS_ATTRIBUTE not in data.attrs and (feature := next(filter(KEYED_NAME.fullmatch, names), None)):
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
