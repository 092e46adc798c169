"""What boosters do to their columns before their trees see them."""

from typing import Any

import numpy as np
import pandas as pd

from portent.convert import boosting
from portent.convert.categories import encode, positions_in
from portent.convert.graph import Columns, Graph


def as_taken(graph: Graph, final: Any, columns: Columns, prepared: Any) -> str:
    """`prepared` is some rows as they reach `final`. Any other estimator takes its columns as they are."""
    library, tensor = boosting.library_of(final), columns.tensor
    if library == "xgboost" and hasattr(prepared, "tocsr"):
        # XGBoost takes what a sparse matrix leaves out for missing, not for zero.
        return graph.node("Where", graph.equal(tensor, 0), graph.constant(np.nan), tensor)
    if library == "lightgbm":
        return for_lightgbm(graph, final, columns, prepared)
    if getattr(final, "is_categorical_", None) is not None:
        return for_histograms(graph, final, columns)
    return tensor


def for_lightgbm(graph: Graph, estimator: Any, columns: Columns, prepared: Any) -> str:
    """It replaces each column of the category dtype with the codes that it had in training."""
    description = boosting.lightgbm_description(estimator)
    for place, name in columns.inputs.items():
        if description["feature_infos"].get(description["feature_names"][place], {}).get("values"):
            graph.encoded.add(name)
    fitted = getattr(estimator, "booster_", estimator).pandas_categorical
    if not (fitted and isinstance(prepared, pd.DataFrame)):
        return columns.tensor
    categories = iter(fitted)
    parts = [
        positions_in(graph, columns, place, next(categories))
        if isinstance(dtype, pd.CategoricalDtype)
        else graph.columns(columns.tensor, [place])
        for place, dtype in enumerate(prepared.dtypes)
    ]
    return graph.node("Concat", *parts, axis=1)


def for_histograms(graph: Graph, estimator: Any, columns: Columns) -> str:
    """HistGradientBoosting encodes its categorical columns, and moves them to the front."""
    encoder = estimator._preprocessor.named_transformers_["encoder"]
    encoded = encode(graph, encoder, graph.pick(columns, np.flatnonzero(estimator.is_categorical_).tolist()))
    others = np.flatnonzero(~estimator.is_categorical_)
    return graph.node("Concat", encoded, graph.columns(columns.tensor, others), axis=1) if len(others) else encoded
