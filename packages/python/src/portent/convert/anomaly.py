"""Converts an estimator to an ONNX model with one input of features, and one value a row: higher is more anomalous."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import is_classifier, is_outlier_detector, is_regressor
from sklearn.cluster import DBSCAN
from sklearn.ensemble import IsolationForest

from portent.convert import boosting
from portent.convert.distances import Measure, core_distance, reconstruction_error
from portent.convert.forest import isolation
from portent.convert.graph import INPUT, Columns, Graph
from portent.convert.transformers import up_to_last_step
from portent.errors import PortentError


@dataclass(frozen=True)
class Converted:
    model: onnx.ModelProto
    values: NDArray[np.float64]
    """What the estimator itself gives for the rows. Portent holds the model to these."""
    is_probability: bool


def convert(estimator: Any, rows: pd.DataFrame) -> Converted:
    graph = Graph()
    final, columns, prepared = up_to_last_step(graph, estimator, Columns(INPUT), rows)
    tensor = columns.tensor
    is_probability = boosting.is_boosted(final) or is_classifier(final)
    if is_probability:
        value, values = probability(graph, final, tensor, prepared)
    elif is_regressor(final):
        value, values = reconstruction_error(graph, final, [(INPUT, rows), (tensor, prepared)])
    else:
        value, values = outlyingness(graph, final, tensor, prepared)
    return Converted(graph.finish(value, rows.shape[1]), np.asarray(values, dtype=np.float64), is_probability)


def probability(graph: Graph, classifier: Any, tensor: str, rows: Any) -> Measure:
    """Of the second class, which is True or 1."""
    classes = np.asarray(getattr(classifier, "classes_", [0, 1])).tolist()
    # With any other labels, such as "fault" and "ok", the second class might be the normal one.
    if classes != [0, 1]:
        raise PortentError(f"Fit the classifier on labels that are 1 or True for an anomaly, not on {classes[:10]}.")
    if boosting.is_boosted(classifier):
        return boosting.probability(graph, classifier, tensor, rows)
    if not hasattr(classifier, "predict_proba"):
        raise PortentError(f"This {type(classifier).__name__} gives no probabilities to use as scores.")
    both = graph.include_sklearn(classifier, tensor, zipmap=False)
    return graph.columns(both, [1]), classifier.predict_proba(rows)[:, 1]


def outlyingness(graph: Graph, detector: Any, tensor: str, rows: Any) -> Measure:
    if isinstance(detector, IsolationForest):
        return isolation(graph, detector, tensor), -detector.score_samples(rows)
    if isinstance(detector, DBSCAN):
        return core_distance(graph, detector, tensor, rows)
    if is_outlier_detector(detector) and hasattr(detector, "decision_function"):
        return graph.node("Neg", graph.include_sklearn(detector, tensor)), -detector.decision_function(rows)
    raise PortentError(
        f"This {type(detector).__name__} gives no anomaly score for new rows. "
        "Expected an outlier detector, a DBSCAN, an autoencoder or a classifier."
    )
