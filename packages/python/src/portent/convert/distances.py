"""Estimators that have no anomaly score of their own, and get a distance as one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import DBSCAN
from sklearn.neighbors import NearestNeighbors

from portent.convert.graph import Graph
from portent.errors import PortentError

# Each is compared with every row of a batch at once.
MAX_CORE_SAMPLES = 10_000

Measure = tuple[str, NDArray[np.float64]]
"""A tensor, and what the estimator itself gives for the same rows."""


def core_distance(graph: Graph, clusters: DBSCAN, tensor: str, rows: Any) -> Measure:
    """The distance to the nearest core sample."""
    cores = np.asarray(clusters.components_, dtype=np.float64)
    if clusters.metric != "euclidean":
        raise PortentError(f"Only a DBSCAN with the euclidean metric can be converted, not {clusters.metric!r}.")
    if not 0 < len(cores) <= MAX_CORE_SAMPLES:
        fix = "Fit it on fewer rows" if len(cores) else "Raise eps, or lower min_samples"
        raise PortentError(f"This DBSCAN has {len(cores)} core samples; expected 1 to {MAX_CORE_SAMPLES}. {fix}.")

    # |x - c|² = |x|² - 2x·c + |c|², around the centre so that large values do not drown the difference.
    centre = cores.mean(axis=0)
    shifted, offsets = graph.node("Sub", tensor, graph.constant(centre)), cores - centre
    partial = graph.node("Gemm", shifted, graph.constant(-2 * offsets.T), graph.constant((offsets**2).sum(axis=1)))
    squared = graph.node("Add", graph.node("ReduceMin", partial, axes=[1]), sum_of_squares(graph, shifted))
    distances, _ = NearestNeighbors(n_neighbors=1).fit(cores).kneighbors(np.asarray(rows, dtype=np.float64))
    return graph.node("Sqrt", graph.node("Abs", squared)), distances[:, 0]


def reconstruction_error(graph: Graph, regressor: Any, stages: list[tuple[str, Any]]) -> Measure:
    """The root mean square error of an autoencoder. `stages` are the rows before a pipeline's steps and after them."""
    tensor, rows = stages[-1]
    rebuilt = np.asarray(regressor.predict(rows), dtype=np.float64)
    # Nothing records whether it was fitted to give back the one or the other, so see which it does.
    targets = [(name, np.asarray(each, dtype=np.float64)) for name, each in stages if each.shape == rebuilt.shape]
    fits = [(name, each) for name, each in targets if ((rebuilt - each) ** 2).mean() < 1.5 * each.var(axis=0).mean()]
    if not fits:
        raise PortentError(
            f"This {type(regressor).__name__} does not give back its inputs, so it is no autoencoder. "
            "Other regressors give no anomaly score. To serve its predictions, pass task='regression'."
        )
    name, target = min(fits, key=lambda fit: float(((rebuilt - fit[1]) ** 2).mean()))
    width = target.shape[1]
    errors = graph.node("Sub", graph.reshape(graph.include_sklearn(regressor, tensor, double=True), width), name)
    error = graph.node("Sqrt", graph.node("Div", sum_of_squares(graph, errors), graph.constant(width)))
    return error, np.sqrt(((rebuilt - target) ** 2).mean(axis=1))


def sum_of_squares(graph: Graph, tensor: str) -> str:
    return graph.node("ReduceSumSquare", tensor, axes=[1])
