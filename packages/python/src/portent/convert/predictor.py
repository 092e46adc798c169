"""Regressors and classifiers whose own prediction is the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
import pandas as pd
from numpy.typing import NDArray
from sklearn import ensemble
from sklearn.base import is_classifier, is_regressor
from sklearn.compose import TransformedTargetRegressor
from sklearn.tree import BaseDecisionTree

from portent.convert import boosting, targets, trees
from portent.convert.booster_inputs import as_taken
from portent.convert.fidelity import Predict, inputs_without_nulls, runner
from portent.convert.graph import INPUT, TEXT_CODES, Columns, Graph
from portent.convert.transformers import check_fitted, columns_read, last_estimator, up_to_last_step
from portent.errors import PortentError
from portent.features import columns_of, fitted_names
from portent.inputs import Inputs, inputs_of

FORESTS = (
    BaseDecisionTree,
    ensemble.ExtraTreesClassifier,
    ensemble.ExtraTreesRegressor,
    ensemble.RandomForestClassifier,
    ensemble.RandomForestRegressor,
)
HISTOGRAM_BOOSTERS = (ensemble.HistGradientBoostingClassifier, ensemble.HistGradientBoostingRegressor)
# Large inputs with a large intercept cancel, which single precision does not survive.
IN_DOUBLE = ("sklearn.linear_model", "sklearn.neural_network")


@dataclass(frozen=True)
class Predictor:
    model: onnx.ModelProto
    inputs: Inputs
    predict: Predict
    """What the estimators themselves give, a column each: NaN for a row with a null that they cannot take."""
    values: NDArray[np.float64]
    """That, for the data."""
    null_texts: dict[str, str]
    """For each text input whose null the estimators take, the text that stands for it."""
    encoded: set[str]
    """The inputs that are taken as categories."""


def convert_predictor(
    estimators: Sequence[Any], data: pd.DataFrame, task: str, listed: Sequence[str] | None = None
) -> Predictor:
    """One model, whose output has a column for each estimator."""
    for estimator in estimators:
        check_fitted(estimator)
        check_kind(last_estimator(estimator), task)
    fitted_on = [columns_of(estimator, data, listed) for estimator in estimators]
    read = [columns_read(estimator, names) for estimator, names in zip(estimators, fitted_on, strict=True)]
    inputs = inputs_of(list(dict.fromkeys(name for names in read for name in names)), data)
    rows = inputs.of(data)
    complete = rows.dropna()
    if complete.empty:
        raise PortentError("No row has a value for every input, and the version's examples need some that do.")

    def own(some: pd.DataFrame) -> NDArray[np.float64]:
        return np.column_stack([own_prediction(one, some[names]) for one, names in zip(estimators, read, strict=True)])

    if not np.isfinite(explained(own, complete)).all():
        raise PortentError("The estimator gives values that are not finite on these rows.")
    graph = Graph(inputs.texts)
    order = [*inputs.numbers, *inputs.texts]
    tensors = [tensor for tensor, names in ((INPUT, inputs.numbers), (TEXT_CODES, inputs.texts)) if names]
    everything = Columns(graph.node("Concat", *tensors, axis=1), dict(enumerate(order)))
    results = []
    for estimator, names, own_names in zip(estimators, fitted_on, read, strict=True):
        # Any column will do in the place of one that is dropped.
        taken = graph.pick(everything, [order.index(name) if name in own_names else 0 for name in names])
        final, columns, prepared = up_to_last_step(graph, estimator, taken, complete[own_names].head(1))
        results.append(graph.reshape(last_step(graph, final, columns, prepared, task), 1))
    value, null_text = graph.node("Concat", *results, axis=1), graph.vocabulary.null

    trial = runner(graph.finish(value, len(inputs.numbers), len(results)), inputs, null_text)
    needed = inputs_without_nulls(trial, own, rows)
    if needed:
        nulls = graph.double(graph.is_null(graph.columns(everything.tensor, [order.index(name) for name in needed])))
        graph.refuse(graph.node("Not", graph.equal(graph.node("ReduceMax", nulls, axes=[1]), 0)))

    def predict(some: pd.DataFrame) -> NDArray[np.float64]:
        values = np.full((len(some), len(estimators)), np.nan)
        if (is_answered := some[needed].notna().all(axis=1).to_numpy()).any():
            values[is_answered] = explained(own, some[is_answered])
        return values

    model = graph.finish(value, len(inputs.numbers), len(results))
    null_texts = {name: null_text for name in inputs.texts if name not in needed}
    return Predictor(model, inputs, predict, predict(rows), null_texts, graph.encoded)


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


def own_prediction(estimator: Any, rows: pd.DataFrame) -> NDArray[np.float64]:
    given = rows if fitted_names(estimator) else rows.to_numpy()
    if boosting.is_bare(estimator):
        result = boosting.bare_prediction(estimator, given)
    else:
        result = estimator.predict_proba(given)[:, 1] if is_classifier(estimator) else estimator.predict(given)
    values = np.asarray(result, dtype=np.float64).reshape(len(rows), -1)
    if values.shape[1] != 1:
        raise PortentError(f"The estimator gives {values.shape[1]} values for a row. Expected one.")
    return values[:, 0]


def explained(predict: Predict, rows: pd.DataFrame) -> NDArray[np.float64]:
    try:
        return predict(rows)
    except (TypeError, ValueError) as error:
        reason = str(error).strip().partition("\n")[0][:300].rstrip(".")
        raise PortentError(
            f"The estimator refuses these rows: {reason}. Give them the types and categories that it was fitted on."
        ) from error


def last_step(graph: Graph, final: Any, columns: Columns, prepared: Any, task: str) -> str:
    if isinstance(final, TransformedTargetRegressor):
        inner = last_step(graph, *up_to_last_step(graph, final.regressor_, columns, prepared), task)
        return targets.inverse(graph, final.transformer_, inner)
    tensor = as_taken(graph, final, columns, prepared)
    if boosting.is_boosted(final):
        return boosting.prediction(graph, final, tensor, task)
    if isinstance(final, FORESTS):
        return trees.forest_mean(graph, final, tensor)
    if isinstance(final, HISTOGRAM_BOOSTERS):
        raw = trees.histogram_boosting(graph, final, tensor)
        if task == "classification":
            return graph.node("Sigmoid", raw)
        return graph.node("Exp", raw) if final.loss in ("gamma", "poisson") else raw
    in_double = type(final).__module__.startswith(IN_DOUBLE)
    if task == "classification":
        return graph.columns(graph.include_sklearn(final, tensor, double=in_double, zipmap=False), [1])
    return graph.include_sklearn(final, tensor, double=in_double)
