"""Writes isolation forests as skl2onnx exports them, with scikit-learn's scores, into the folder that it is given."""

import json
import sys
from pathlib import Path

import numpy as np
import onnx
from skl2onnx import to_onnx
from sklearn.ensemble import IsolationForest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

folder = Path(sys.argv[1])
random = np.random.default_rng(1)
data = (random.normal(size=(500, 6)) * [1, 10, 1e3, 1e-3, 1, 0] + [0, 50, 0, 0, -4, 7]).astype(np.float32)
rows = np.vstack([data[:100], data[:100] * 2])


def export(estimator):
    return to_onnx(estimator.fit(data), data[:1], target_opset={"": 17, "ai.onnx.ml": 3})


def forest(**settings):
    return IsolationForest(n_estimators=12, random_state=0, **settings)


for name, estimator in {
    "plain": forest(),
    "small-samples": forest(max_samples=8, bootstrap=True, contamination=0.1),
    "scaled": make_pipeline(StandardScaler(), forest()),
}.items():
    onnx.save(export(estimator), folder / f"{name}.onnx")
    scores = estimator.decision_function(rows)
    (folder / f"{name}.json").write_text(json.dumps({"rows": rows.tolist(), "scores": scores.tolist()}))

# One tree's leaf goes through a division of integers, which rounds down. Fusing takes it for a division of floats.
odd = export(forest())
total = next(node for node in odd.graph.node if node.op_type == "Sum")
at = list(odd.graph.node).index(total)
odd.graph.initializer.append(onnx.numpy_helper.from_array(np.array([4], np.int64), "four"))
for node in reversed(
    [
        onnx.helper.make_node("Cast", [total.input[0]], ["whole"], to=onnx.TensorProto.INT64),
        onnx.helper.make_node("Div", ["whole", "four"], ["quarter"]),
        onnx.helper.make_node("Cast", ["quarter"], ["term"], to=onnx.TensorProto.FLOAT),
    ]
):
    odd.graph.node.insert(at, node)
odd.graph.node[at + 3].input[0] = "term"
onnx.save(odd, folder / "odd.onnx")
