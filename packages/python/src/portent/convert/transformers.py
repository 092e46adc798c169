"""The steps of a pipeline before its last."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    MaxAbsScaler,
    MinMaxScaler,
    PolynomialFeatures,
    RobustScaler,
    SplineTransformer,
    StandardScaler,
)
from sklearn.utils.validation import check_is_fitted

from portent.convert.boosting import is_boosted
from portent.convert.categories import ENCODERS, encode
from portent.convert.functions import apply
from portent.convert.graph import CALCULATE_INSTEAD, Columns, Graph
from portent.convert.splines import spline_columns
from portent.errors import PortentError
from portent.features import fitted_names

# ONNX Runtime has the operators of others only in single precision.
IN_DOUBLE = (MaxAbsScaler, PCA, PolynomialFeatures, RobustScaler, StandardScaler)


def check_fitted(estimator: Any) -> None:
    if isinstance(estimator, BaseEstimator):
        try:
            check_is_fitted(estimator)
        except NotFittedError:
            raise PortentError(f"This {type(estimator).__name__} has not been fitted.") from None
    elif not is_boosted(estimator):
        raise PortentError(f"Expected a scikit-learn, XGBoost or LightGBM estimator, not {type(estimator).__name__}.")


def steps_of(estimator: Any) -> list[Any]:
    """Of any pipelines and searches, in order. The last one predicts."""
    best = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(best, Pipeline):
        return [best]
    return [step for _, inner in best.steps if inner not in (None, "passthrough") for step in steps_of(inner)]


def last_estimator(estimator: Any) -> Any:
    return steps_of(estimator)[-1]


def columns_read(estimator: Any, names: list[str]) -> list[str]:
    """Without those that a ColumnTransformer at the start drops, such as an id. It does not ask for them again."""
    first = steps_of(estimator)[0]
    if isinstance(first, TransformedTargetRegressor):
        return columns_read(first.regressor_, names)
    if not (isinstance(first, ColumnTransformer) and fitted_names(first)):
        return names
    read = {place for _, places, _ in branches(first) for place in places}
    return [name for place, name in enumerate(names) if place in read]


def up_to_last_step(graph: Graph, estimator: Any, columns: Columns, rows: Any) -> tuple[Any, Columns, Any]:
    """The estimator at the end of any pipelines and searches, with the columns and the rows that reach it."""
    check_fitted(estimator)
    *steps, final = steps_of(estimator)
    prepared = rows if fitted_names(estimator) or not isinstance(rows, pd.DataFrame) else rows.to_numpy()
    for step in steps:
        columns, prepared = transform(graph, step, columns), step.transform(prepared)
    return final, columns, prepared


def transform(graph: Graph, step: Any, columns: Columns) -> Columns:
    if step is None or step == "passthrough" or (isinstance(step, FunctionTransformer) and step.func is None):
        return columns
    if isinstance(step, Pipeline):
        for _, inner in step.steps:
            columns = transform(graph, inner, columns)
        return columns
    if isinstance(step, FunctionTransformer):
        return Columns(apply(graph, step.func, step.kw_args, columns.tensor, "FunctionTransformer", CALCULATE_INSTEAD))
    if isinstance(step, SplineTransformer):
        return Columns(spline_columns(graph, step, columns.tensor))
    if isinstance(step, ColumnTransformer):
        return side_by_side(graph, step, columns)
    if isinstance(step, SimpleImputer):
        return impute(graph, step, columns)
    if isinstance(step, ENCODERS):
        return Columns(encode(graph, step, columns))
    if isinstance(step, MinMaxScaler) and not step.clip:
        scaled = graph.node("Mul", columns.tensor, graph.constant(step.scale_))
        return Columns(graph.node("Add", scaled, graph.constant(step.min_)))
    return Columns(graph.include_sklearn(step, columns.tensor, double=isinstance(step, IN_DOUBLE)))


def side_by_side(graph: Graph, step: ColumnTransformer, columns: Columns) -> Columns:
    if step.transformer_weights:
        raise PortentError("A ColumnTransformer with transformer_weights cannot be converted to ONNX.")
    parts = {start: transform(graph, inner, graph.pick(columns, places)) for inner, places, start in branches(step)}
    inputs = {start + place: name for start, part in parts.items() for place, name in part.inputs.items()}
    return Columns(graph.node("Concat", *(part.tensor for part in parts.values()), axis=1), inputs)


def impute(graph: Graph, step: SimpleImputer, columns: Columns) -> Columns:
    number, tensor = graph.vocabulary.number, columns.tensor
    fills = np.array([np.nan if pd.isna(fill) else number(fill) for fill in step.statistics_])
    if pd.isna(step.missing_values):
        is_missing = graph.is_null(tensor)
    else:
        is_missing = graph.equal(tensor, number(step.missing_values))
    filled = Columns(graph.node("Where", is_missing, graph.constant(fills), tensor), columns.inputs)
    kept = graph.pick(filled, np.flatnonzero(~np.isnan(fills)).tolist())
    if not step.add_indicator or len(step.indicator_.features_) == 0:
        return kept
    indicators = graph.columns(graph.double(is_missing), step.indicator_.features_)
    return Columns(graph.node("Concat", kept.tensor, indicators, axis=1), kept.inputs)


def branches(step: ColumnTransformer) -> list[tuple[Any, list[int], int]]:
    """Each transformer that is not dropped, the places that it reads, and the first place that it writes."""
    return [
        (inner, positions(step, chosen), step.output_indices_[name].start)
        for name, inner, chosen in step.transformers_
        if step.output_indices_[name].stop > step.output_indices_[name].start
    ]


def positions(step: ColumnTransformer, chosen: Any) -> list[int]:
    """`chosen` is names, positions, a mask or a slice."""
    by_name = pd.Series(range(step.n_features_in_), index=getattr(step, "feature_names_in_", None))
    ends = [chosen.start, chosen.stop] if isinstance(chosen, slice) else np.atleast_1d(chosen).tolist()
    picked = by_name.loc[chosen] if any(isinstance(end, str) for end in ends) else by_name.to_numpy()[chosen]
    return [int(position) for position in np.atleast_1d(picked)]
