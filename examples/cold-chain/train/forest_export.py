"""Writes an isolation forest as one ONNX tree ensemble, which loads and runs far faster than a graph for each tree."""

from collections import defaultdict

import numpy as np
import onnx
from onnx import TensorProto, helper
from sklearn.ensemble import IsolationForest  # type: ignore[import-untyped]

INPUT = "features"
OUTPUT = "isolation"
LEAF = -1


def to_onnx(forest: IsolationForest) -> onnx.ModelProto:
    """The output is 2^(-mean path length / usual path length), the negative of scikit-learn's `score_samples`."""
    scale = -1 / (len(forest.estimators_) * usual_path_length(forest.max_samples_))
    graph = helper.make_graph(
        [
            path_length_sum(forest),
            helper.make_node("Mul", ["path_length_sum", "scale"], ["exponent"]),
            helper.make_node("Pow", ["two", "exponent"], [OUTPUT]),
        ],
        "isolation_forest",
        [helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, ["rows", forest.n_features_in_])],
        [helper.make_tensor_value_info(OUTPUT, TensorProto.FLOAT, ["rows", 1])],
        [
            helper.make_tensor("scale", TensorProto.FLOAT, [], [scale]),
            helper.make_tensor("two", TensorProto.FLOAT, [], [2.0]),
        ],
    )
    opsets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 3)]
    model = helper.make_model(graph, opset_imports=opsets, ir_version=8)
    onnx.checker.check_model(model, full_check=True)
    return model


def path_length_sum(forest: IsolationForest) -> onnx.NodeProto:
    """Each leaf's weight is its depth, plus the depth that its unsplit training rows would have added."""
    attributes: defaultdict[str, list[float | str]] = defaultdict(list)

    def append(**values: float | str) -> None:
        for name, value in values.items():
            attributes[name].append(value)

    for tree_id, estimator in enumerate(forest.estimators_):
        tree = estimator.tree_
        depths = tree.compute_node_depths() - 1
        for node in range(tree.node_count):
            is_leaf = tree.children_left[node] == LEAF
            append(
                nodes_treeids=tree_id,
                nodes_nodeids=node,
                nodes_modes="LEAF" if is_leaf else "BRANCH_LEQ",
                nodes_featureids=0 if is_leaf else int(tree.feature[node]),
                nodes_values=0.0 if is_leaf else float32_at_most(tree.threshold[node]),
                nodes_truenodeids=0 if is_leaf else int(tree.children_left[node]),
                nodes_falsenodeids=0 if is_leaf else int(tree.children_right[node]),
            )
            if is_leaf:
                weight = float(depths[node]) + usual_path_length(tree.n_node_samples[node])
                append(target_treeids=tree_id, target_nodeids=node, target_ids=0, target_weights=weight)

    ensemble = helper.make_node("TreeEnsembleRegressor", [INPUT], ["path_length_sum"], domain="ai.onnx.ml", n_targets=1)
    ensemble.attribute.extend(helper.make_attribute(name, values) for name, values in attributes.items())
    return ensemble


def usual_path_length(rows: int) -> float:
    """The mean depth of a leaf in a random binary tree over this many rows."""
    if rows <= 2:
        return float(rows - 1)
    return float(2 * (np.log(rows - 1) + np.euler_gamma) - 2 * (rows - 1) / rows)


def float32_at_most(threshold: float) -> float:
    """Rounding a threshold up would send a value that equals the rounded one down the wrong branch."""
    rounded = np.float32(threshold)
    return float(rounded if float(rounded) <= threshold else np.nextafter(rounded, np.float32(-np.inf)))
