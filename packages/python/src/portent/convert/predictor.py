"""Regressors and classifiers whose own prediction is the result."""

from typing import Any

import numpy as np
import onnx
import pandas as pd
from numpy.typing import NDArray
from sklearn import ensemble
from sklearn.base import is_classifier, is_regressor
from sklearn.tree import BaseDecisionTree

from portent.convert import boosting, trees
from portent.convert.fidelity import Predict, inputs_without_nulls
from portent.convert.graph import INPUT, Graph
from portent.convert.transformers import up_to_last_step
from portent.errors import PortentError
from portent.features import fitted_names

FORESTS = (
    BaseDecisionTree,
    ensemble.ExtraTreesClassifier,
    ensemble.ExtraTreesRegressor,
    ensemble.RandomForestClassifier,
    ensemble.RandomForestRegressor,
)
HISTOGRAM_BOOSTERS = (ensemble.HistGradientBoostingClassifier, ensemble.HistGradientBoostingRegressor)


def convert_predictor(estimator: Any, rows: pd.DataFrame, task: str) -> tuple[onnx.ModelProto, NDArray[np.float64]]:
    """The model, and what the estimator itself gives for the rows: NaN for those with a null that it cannot take."""
    complete = rows.dropna()
    if complete.empty:
        raise PortentError("No row has a value for every input, and the version's examples need some that do.")
    graph = Graph()
    final, tensor, _ = up_to_last_step(graph, estimator, complete)
    check_kind(final, task)
    predict = own_prediction(estimator)
    if not np.isfinite(predict(complete)).all():
        raise PortentError("The estimator gives values that are not finite on these rows.")
    value = graph.reshape(last_step(graph, final, tensor, task), 1)

    needed = inputs_without_nulls(graph.finish(value, rows.shape[1]), predict, rows)
    if needed:
        # A tree would send the null down some branch. Zero times NaN makes the result NaN, and so null in Portent.
        zeros = graph.node("Mul", graph.columns(INPUT, needed), graph.constant(0))
        value = graph.node("Add", value, graph.node("ReduceSumSquare", zeros, axes=[1]))
    values = np.full(len(rows), np.nan)
    is_answered = rows.iloc[:, needed].notna().all(axis=1).to_numpy()
    values[is_answered] = predict(rows[is_answered])
    return graph.finish(value, rows.shape[1]), values


def check_kind(final: Any, task: str) -> None:
    name = type(final).__name__
    if boosting.is_bare(final):
        return
    if not (is_classifier(final) or is_regressor(final)):
        raise PortentError(f"This {name} is neither a regressor nor a classifier. For anomalies, leave out `task`.")
    own = "classification" if is_classifier(final) else "regression"
    if task != own:
        raise PortentError(f"This {name} is for {own}. Pass task={own!r}.")
    if is_classifier(final):
        if getattr(final, "n_outputs_", 1) != 1 or len(final.classes_) != 2:
            raise PortentError(f"Expected one output of two classes, and this {name} has {final.classes_[:10]}.")
        if not hasattr(final, "predict_proba"):
            raise PortentError(f"This {name} gives no probabilities.")


def own_prediction(estimator: Any) -> Predict:
    def predict(rows: pd.DataFrame) -> NDArray[np.float64]:
        given = rows if fitted_names(estimator) else rows.to_numpy()
        if boosting.is_bare(estimator):
            result = boosting.bare_prediction(estimator, given)
        else:
            result = estimator.predict_proba(given)[:, 1] if is_classifier(estimator) else estimator.predict(given)
        values = np.asarray(result, dtype=np.float64).reshape(len(rows), -1)
        if values.shape[1] != 1:
            raise PortentError(f"The estimator gives {values.shape[1]} values for a row. Expected one.")
        return values[:, 0]

    return predict


def last_step(graph: Graph, final: Any, tensor: str, task: str) -> str:
    if boosting.is_boosted(final):
        return boosting.prediction(graph, final, tensor, task)
    if isinstance(final, FORESTS):
        return trees.forest_mean(graph, final, tensor)
    if isinstance(final, HISTOGRAM_BOOSTERS):
        raw = trees.histogram_boosting(graph, final, tensor)
        if task == "classification":
            return graph.node("Sigmoid", raw)
        return graph.node("Exp", raw) if final.loss in ("gamma", "poisson") else raw
    if task == "classification":
        return graph.columns(graph.include_sklearn(final, tensor, zipmap=False), [1])
    # Large inputs with a large intercept cancel, which single precision does not survive.
    in_double = type(final).__module__.startswith(("sklearn.linear_model", "sklearn.neural_network"))
    return graph.include_sklearn(final, tensor, double=in_double)
