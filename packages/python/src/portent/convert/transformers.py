"""The steps of a pipeline before its last."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, PolynomialFeatures, RobustScaler, StandardScaler
from sklearn.utils.validation import check_is_fitted

from portent.convert.boosting import is_boosted
from portent.convert.graph import INPUT, Graph
from portent.errors import PortentError
from portent.features import fitted_names

# ONNX Runtime has the operators of others only in single precision.
IN_DOUBLE = (PCA, PolynomialFeatures, RobustScaler, StandardScaler)


def up_to_last_step(graph: Graph, estimator: Any, rows: pd.DataFrame) -> tuple[Any, str, Any]:
    """The estimator at the end of any pipelines and searches, with the tensor and the rows that reach it."""
    if isinstance(estimator, BaseEstimator):
        try:
            check_is_fitted(estimator)
        except NotFittedError:
            raise PortentError(f"This {type(estimator).__name__} has not been fitted.") from None
    elif not is_boosted(estimator):
        raise PortentError(f"Expected a scikit-learn, XGBoost or LightGBM estimator, not {type(estimator).__name__}.")

    tensor, prepared = INPUT, rows if fitted_names(estimator) else rows.to_numpy()
    final = getattr(estimator, "best_estimator_", estimator)
    while isinstance(final, Pipeline):
        if len(final) > 1:
            tensor, prepared = transform(graph, final[:-1], tensor), final[:-1].transform(prepared)
        final = getattr(final[-1], "best_estimator_", final[-1])
    return final, tensor, prepared


def transform(graph: Graph, step: Any, tensor: str) -> str:
    if step is None or step == "passthrough" or (isinstance(step, FunctionTransformer) and step.func is None):
        return tensor
    if isinstance(step, Pipeline):
        for _, inner in step.steps:
            tensor = transform(graph, inner, tensor)
        return tensor
    if isinstance(step, ColumnTransformer):
        parts = [
            transform(graph, inner, graph.columns(tensor, positions(step, chosen)))
            for name, inner, chosen in step.transformers_
            if step.output_indices_[name].stop > step.output_indices_[name].start
        ]
        if step.transformer_weights:
            raise PortentError("A ColumnTransformer with transformer_weights cannot be converted to ONNX.")
        return graph.node("Concat", *parts, axis=1)
    if isinstance(step, SimpleImputer) and pd.isna(step.missing_values) and not step.add_indicator:
        fills = np.asarray(step.statistics_, dtype=np.float64)
        filled = graph.node("Where", graph.node("IsNaN", graph.single(tensor)), graph.constant(fills), tensor)
        return graph.columns(filled, np.flatnonzero(~np.isnan(fills)))
    if isinstance(step, MinMaxScaler) and not step.clip:
        return graph.node("Add", graph.node("Mul", tensor, graph.constant(step.scale_)), graph.constant(step.min_))
    return graph.include_sklearn(step, tensor, double=isinstance(step, IN_DOUBLE))


def positions(step: ColumnTransformer, chosen: Any) -> list[int]:
    """`chosen` is names, positions, a mask or a slice."""
    by_name = pd.Series(range(step.n_features_in_), index=getattr(step, "feature_names_in_", None))
    ends = [chosen.start, chosen.stop] if isinstance(chosen, slice) else np.atleast_1d(chosen).tolist()
    picked = by_name.loc[chosen] if any(isinstance(end, str) for end in ends) else by_name.to_numpy()[chosen]
    return [int(position) for position in np.atleast_1d(picked)]
