"""Writes sums of decision trees as one ONNX node. Other converters round thresholds, or lose where a null goes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from onnx import numpy_helper

from portent.convert.graph import Graph
from portent.errors import PortentError


@dataclass(frozen=True)
class Split:
    """Values that pass the test of `mode` go left. Children are places in the tree's list of nodes."""

    feature: int
    threshold: float
    left: int
    right: int
    null_goes_left: bool
    mode: str = "BRANCH_LEQ"


Tree = Iterable[Split | float]
"""The root comes first. A leaf is its value."""


def tree_sum(graph: Graph, trees: Iterable[Tree], tensor: str) -> str:
    lists: defaultdict[str, list[Any]] = defaultdict(list)

    def append(**values: float | str) -> None:
        for name, value in values.items():
            lists[name].append(value)

    for tree_id, tree in enumerate(trees):
        for node_id, node in enumerate(tree):
            split = node if isinstance(node, Split) else Split(0, 0, 0, 0, False, "LEAF")
            append(
                nodes_treeids=tree_id,
                nodes_nodeids=node_id,
                nodes_modes=split.mode,
                nodes_featureids=int(split.feature),
                nodes_values_as_tensor=split.threshold,
                nodes_truenodeids=int(split.left),
                nodes_falsenodeids=int(split.right),
                nodes_missing_value_tracks_true=int(split.null_goes_left),
            )
            if not isinstance(node, Split):
                append(target_treeids=tree_id, target_nodeids=node_id, target_ids=0, target_weights_as_tensor=node)
    attributes = {
        name: numpy_helper.from_array(np.asarray(values, dtype=np.float64)) if name.endswith("_as_tensor") else values
        for name, values in lists.items()
    }
    return graph.double(graph.node("TreeEnsembleRegressor", tensor, domain="ai.onnx.ml", n_targets=1, **attributes))


def forest_mean(graph: Graph, forest: Any, tensor: str) -> str:
    """Of scikit-learn's forests and single trees. A classifier's leaves end with the share of the second class."""

    def nodes(tree: Any) -> Iterator[Split | float]:
        splits = (tree.feature, tree.threshold, tree.children_left, tree.children_right, tree.missing_go_to_left)
        for value, *split in zip(tree.value[:, 0, -1], *splits, strict=True):
            node = Split(*split)
            yield node if node.left >= 0 else float(value) / len(members)

    members = getattr(forest, "estimators_", [forest])
    # These trees round their input to single precision, and compare it in double.
    return tree_sum(graph, (nodes(member.tree_) for member in members), graph.double(graph.single(tensor)))


def histogram_boosting(graph: Graph, estimator: Any, tensor: str) -> str:
    """The raw prediction, before the loss's link."""
    trees = [histogram_nodes(tree) for [tree] in estimator._predictors]
    return tree_sum(graph, [*trees, [estimator._baseline_prediction.item()]], tensor)


def histogram_nodes(tree: Any) -> Tree:
    fields = ("feature_idx", "num_threshold", "left", "right", "missing_go_to_left")
    nodes: list[Split | float] = [
        float(node["value"]) if node["is_leaf"] else Split(*(node[name] for name in fields)) for node in tree.nodes
    ]
    for place, split in enumerate(list(nodes)):
        if not (isinstance(split, Split) and tree.nodes[place]["is_categorical"]):
            continue
        words = tree.raw_left_cat_bitsets[tree.nodes[place]["bitset_idx"]].astype("<u4")
        # No category is -1, which leaves a split that only nulls pass.
        first, *others = np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little")).tolist() or [-1]
        # A set of categories becomes a chain of tests, which share the left child.
        right = split.right
        for category in others:
            nodes.append(replace(split, threshold=category, right=right, mode="BRANCH_EQ"))
            right = len(nodes) - 1
        nodes[place] = replace(split, threshold=first, right=right, mode="BRANCH_EQ")
    return nodes


def lightgbm_nodes(root: dict[str, Any]) -> Iterator[Split | float]:
    queue = [root]

    def place(node: dict[str, Any]) -> int:
        queue.append(node)
        return len(queue) - 1

    for node in queue:
        if "leaf_coeff" in node or node.get("missing_type") == "Zero":
            raise PortentError("LightGBM's linear_tree and zero_as_missing cannot be converted to ONNX.")
        if "leaf_value" in node:
            yield float(node["leaf_value"])
            continue
        feature, threshold = node["split_feature"], node["threshold"]
        left = node["left_place"] if "left_place" in node else place(node["left_child"])
        if node["decision_type"] == "==":
            # A set of categories becomes a chain of tests, which share the left child.
            first, _, rest = str(threshold).partition("||")
            right = place({**node, "threshold": rest, "left_place": left} if rest else node["right_child"])
            yield Split(feature, float(first), left, right, False, "BRANCH_EQ")
        else:
            # Where it met no null in training, LightGBM takes one for zero.
            null_goes_left = node["default_left"] if node["missing_type"] == "NaN" else threshold >= 0
            yield Split(feature, threshold, left, place(node["right_child"]), null_goes_left)
