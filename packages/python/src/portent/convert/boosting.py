"""XGBoost and LightGBM, as scikit-learn estimators or as their own boosters. Neither is imported until it is needed."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portent.convert.graph import OPSETS, Graph
from portent.errors import PortentError

NOT_BINARY = (
    "Only a classifier of two classes gives an anomaly score, and this {library} model's objective is {objective}."
)


def is_boosted(estimator: Any) -> bool:
    return library_of(estimator) is not None


def library_of(estimator: Any) -> str | None:
    modules = (kind.__module__.partition(".")[0] for kind in type(estimator).__mro__)
    return next((module for module in modules if module in ("xgboost", "lightgbm")), None)


def probability(graph: Graph, estimator: Any, tensor: str, rows: Any) -> tuple[str, NDArray[np.float64]]:
    """The tensor with the second class's probability, and the estimator's own for `rows`."""
    try:
        import onnxmltools
        from onnxmltools.convert.common.data_types import FloatTensorType
    except ImportError:
        raise PortentError("XGBoost and LightGBM models need one more package: pip install onnxmltools") from None

    inputs = [("x", FloatTensorType([None, rows.shape[1]]))]
    if library_of(estimator) == "xgboost":
        booster, values = from_xgboost(estimator, rows)
        model = onnxmltools.convert_xgboost(booster, "step", inputs, target_opset=OPSETS[""])
    else:
        booster, values = from_lightgbm(estimator, rows)
        model = onnxmltools.convert_lightgbm(booster, "step", inputs, target_opset=OPSETS[""], zipmap=False)
    return graph.columns(graph.include(model, tensor), [1]), np.asarray(values, dtype=np.float64)


def from_xgboost(estimator: Any, rows: Any) -> tuple[Any, Any]:
    import xgboost

    is_bare = isinstance(estimator, xgboost.Booster)
    booster = estimator if is_bare else estimator.get_booster()
    learner = json.loads(booster.save_config())["learner"]
    objective, kind = learner["objective"]["name"], learner["gradient_booster"]["name"]
    if kind != "gbtree":
        raise PortentError(f"Only XGBoost's gbtree booster can be converted to ONNX, not {kind}.")
    if objective != "binary:logistic":
        raise PortentError(NOT_BINARY.format(library="XGBoost", objective=objective))
    values = booster.predict(xgboost.DMatrix(rows)) if is_bare else estimator.predict_proba(rows)[:, 1]
    # After early stopping, a classifier predicts with its best rounds, and a bare booster with all.
    best = None if is_bare else booster.attr("best_iteration")
    used = booster[: booster.num_boosted_rounds() if best is None else int(best) + 1]
    # The converter knows features only by position, and only as numbers.
    used.feature_names = used.feature_types = None
    classifier = xgboost.XGBClassifier()
    classifier.load_model(used.save_raw())
    return classifier, values


def from_lightgbm(estimator: Any, rows: Any) -> tuple[Any, Any]:
    booster = getattr(estimator, "booster_", estimator)
    description = booster.dump_model(num_iteration=1)
    if description["average_output"]:
        raise PortentError("LightGBM's random forest cannot be converted to ONNX faithfully. Use scikit-learn's.")
    objective = description.get("objective", "custom").split()[0]
    if objective != "binary":
        raise PortentError(NOT_BINARY.format(library="LightGBM", objective=objective))
    return booster, booster.predict(rows) if booster is estimator else estimator.predict_proba(rows)[:, 1]
