"""Writes an isolation forest as one ONNX tree ensemble, which loads and runs far faster than a graph for each tree."""

from collections import defaultdict

import numpy as np
from sklearn.ensemble import IsolationForest

from portent.convert.graph import Graph

LEAF = -1


def isolation(graph: Graph, forest: IsolationForest, tensor: str) -> str:
    """2^(-mean path length / usual path length), the negative of scikit-learn's `score_samples`."""
    lengths = graph.node(
        "TreeEnsembleRegressor", graph.single(tensor), domain="ai.onnx.ml", n_targets=1, **trees(forest)
    )
    scale = -np.log(2) / (len(forest.estimators_) * (usual_path_length(forest.max_samples_) or 1))
    return graph.node("Exp", graph.node("Mul", graph.double(lengths), graph.constant(scale)))


def trees(forest: IsolationForest) -> dict[str, list[float | str]]:
    """Each leaf's weight is its depth, plus the depth that its unsplit training rows would have added."""
    attributes: defaultdict[str, list[float | str]] = defaultdict(list)

    def append(**values: float | str) -> None:
        for name, value in values.items():
            attributes[name].append(value)

    for tree_id, (estimator, drawn) in enumerate(zip(forest.estimators_, forest.estimators_features_, strict=True)):
        tree = estimator.tree_
        depths = tree.compute_node_depths() - 1
        # A tree that was given every feature has them in their own order, whatever was drawn.
        columns = drawn if len(drawn) < forest.n_features_in_ else range(len(drawn))
        for node in range(tree.node_count):
            is_leaf = tree.children_left[node] == LEAF
            append(
                nodes_treeids=tree_id,
                nodes_nodeids=node,
                nodes_modes="LEAF" if is_leaf else "BRANCH_LEQ",
                nodes_featureids=0 if is_leaf else int(columns[tree.feature[node]]),
                nodes_values=0.0 if is_leaf else float32_at_most(tree.threshold[node]),
                nodes_truenodeids=0 if is_leaf else int(tree.children_left[node]),
                nodes_falsenodeids=0 if is_leaf else int(tree.children_right[node]),
                nodes_missing_value_tracks_true=0 if is_leaf else int(tree.missing_go_to_left[node]),
            )
            if is_leaf:
                weight = float(depths[node]) + usual_path_length(tree.n_node_samples[node])
                append(target_treeids=tree_id, target_nodeids=node, target_ids=0, target_weights=weight)
    return attributes


def usual_path_length(rows: int) -> float:
    """The mean depth of a leaf in a random binary tree over this many rows."""
    if rows <= 2:
        return float(rows - 1)
    return float(2 * (np.log(rows - 1) + np.euler_gamma) - 2 * (rows - 1) / rows)


def float32_at_most(threshold: float) -> float:
    """Rounding a threshold up would send a value that equals the rounded one down the wrong branch."""
    rounded = np.float32(threshold)
    return float(rounded if float(rounded) <= threshold else np.nextafter(rounded, np.float32(-np.inf)))
