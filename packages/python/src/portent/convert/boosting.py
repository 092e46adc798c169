"""XGBoost and LightGBM, as scikit-learn estimators or as their own boosters. Neither is imported until it is needed."""

import json
import re
from typing import Any

from sklearn.base import BaseEstimator

from portent.convert.graph import OPSETS, Graph
from portent.convert.trees import lightgbm_nodes, tree_sum
from portent.errors import PortentError

NOT_BINARY = (
    "Expected a classifier of two classes, and this {library} model's objective is {objective}. "
    "A regressor needs task='regression'."
)
NOT_A_REGRESSION = "This {library} model's objective, {objective}, cannot be converted to ONNX as a regression."
LIGHTGBM_PLAIN = ("regression", "regression_l1", "huber", "fair", "quantile", "mape")
LIGHTGBM_LOGARITHMIC = ("poisson", "gamma", "tweedie")


def is_boosted(estimator: Any) -> bool:
    return library_of(estimator) is not None


def is_bare(estimator: Any) -> bool:
    return is_boosted(estimator) and not isinstance(estimator, BaseEstimator)


def library_of(estimator: Any) -> str | None:
    modules = (kind.__module__.partition(".")[0] for kind in type(estimator).__mro__)
    return next((module for module in modules if module in ("xgboost", "lightgbm")), None)


def bare_prediction(booster: Any, rows: Any) -> Any:
    if library_of(booster) == "lightgbm":
        return booster.predict(rows)
    import xgboost

    return booster.predict(xgboost.DMatrix(rows))


def prediction(graph: Graph, estimator: Any, tensor: str, task: str) -> str:
    """The tensor with a regression's value, or with the second class's probability."""
    return (from_xgboost if library_of(estimator) == "xgboost" else from_lightgbm)(graph, estimator, tensor, task)


def from_xgboost(graph: Graph, estimator: Any, tensor: str, task: str) -> str:
    import xgboost

    try:
        import onnxmltools
        from onnxmltools.convert.common.data_types import FloatTensorType
    except ImportError:
        raise PortentError("XGBoost models need one more package: pip install onnxmltools") from None

    booster = estimator if is_bare(estimator) else estimator.get_booster()
    learner = json.loads(booster.save_config())["learner"]
    objective, kind = learner["objective"]["name"], learner["gradient_booster"]["name"]
    if "c" in (booster.feature_types or []):
        raise PortentError(
            "XGBoost's own categorical columns cannot be converted to ONNX. "
            "Put a OneHotEncoder or an OrdinalEncoder before it in a Pipeline."
        )
    if kind != "gbtree":
        raise PortentError(f"Only XGBoost's gbtree booster can be converted to ONNX, not {kind}.")
    if task == "classification" and objective != "binary:logistic":
        raise PortentError(NOT_BINARY.format(library="XGBoost", objective=objective))
    if task == "regression" and (not objective.startswith(("reg:", "count:")) or objective == "reg:logistic"):
        raise PortentError(NOT_A_REGRESSION.format(library="XGBoost", objective=objective))
    # After early stopping, an estimator predicts with its best rounds, and a bare booster with all.
    best = None if is_bare(estimator) else booster.attr("best_iteration")
    used = booster[: booster.num_boosted_rounds() if best is None else int(best) + 1]
    # The converter knows features only by position, and only as numbers.
    used.feature_names = used.feature_types = None
    wrapped = xgboost.XGBRegressor() if task == "regression" else xgboost.XGBClassifier()
    wrapped.load_model(used.save_raw())
    inputs = [("x", FloatTensorType([None, booster.num_features()]))]
    result = graph.include(onnxmltools.convert_xgboost(wrapped, "step", inputs, target_opset=OPSETS[""]), tensor)
    return result if task == "regression" else graph.columns(result, [1])


def lightgbm_description(estimator: Any) -> dict[str, Any]:
    """With made-up names for its features: LightGBM writes their own into JSON without escaping them."""
    import lightgbm

    booster = getattr(estimator, "booster_", estimator)
    names = " ".join(f"x{place}" for place in range(booster.num_feature()))
    text = re.sub(r"(?m)^feature_names=.*", f"feature_names={names}", booster.model_to_string(), count=1)
    description: dict[str, Any] = lightgbm.Booster(model_str=text).dump_model()
    return description


def from_lightgbm(graph: Graph, estimator: Any, tensor: str, task: str) -> str:
    description = lightgbm_description(estimator)
    if description["average_output"]:
        raise PortentError("LightGBM's random forest cannot be converted to ONNX faithfully. Use scikit-learn's.")
    objective, *settings = description.get("objective", "custom").split()
    if task == "classification" and objective != "binary":
        raise PortentError(NOT_BINARY.format(library="LightGBM", objective=objective))
    if task == "regression" and objective not in (*LIGHTGBM_PLAIN, *LIGHTGBM_LOGARITHMIC):
        raise PortentError(NOT_A_REGRESSION.format(library="LightGBM", objective=objective))
    raw = tree_sum(graph, (lightgbm_nodes(tree["tree_structure"]) for tree in description["tree_info"]), tensor)
    if objective == "binary":
        [slope] = (float(setting.partition(":")[2]) for setting in settings if setting.startswith("sigmoid:"))
        return graph.node("Sigmoid", graph.node("Mul", raw, graph.constant(slope)))
    return graph.node("Exp", raw) if objective in LIGHTGBM_LOGARITHMIC else raw


def probability(graph: Graph, estimator: Any, tensor: str, rows: Any) -> tuple[str, Any]:
    """The tensor with the second class's probability, and the estimator's own for `rows`."""
    value = prediction(graph, estimator, tensor, "classification")
    return value, bare_prediction(estimator, rows) if is_bare(estimator) else estimator.predict_proba(rows)[:, 1]
