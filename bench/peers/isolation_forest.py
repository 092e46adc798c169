"""`make TREES ROWS COLUMNS` writes a forest, rows and their scores. `time BATCH_ROWS` scores them on one thread."""

import json
import pickle
import sys
import time
from pathlib import Path

import numpy as np
import onnxruntime
from skl2onnx import to_onnx
from sklearn.ensemble import IsolationForest


def make(trees: int, count: int, columns: int) -> None:
    rows = np.random.default_rng(1).normal(size=(count, columns)).astype(np.float32)
    forest = IsolationForest(n_estimators=trees, random_state=1).fit(rows)
    exported = to_onnx(forest, rows[:1], target_opset={"": 17, "ai.onnx.ml": 3})
    Path("forest.onnx").write_bytes(exported.SerializeToString())
    Path("forest.pickle").write_bytes(pickle.dumps(forest))
    rows.tofile("rows.f32")
    forest.decision_function(rows).astype(np.float32).tofile("scores.f32")


def measure(batch_rows: int) -> None:
    forest = pickle.loads(Path("forest.pickle").read_bytes())
    rows = np.fromfile("rows.f32", np.float32).reshape(-1, forest.n_features_in_)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1

    start = time.perf_counter()
    # All at once, which is its fastest.
    expected = forest.decision_function(rows)
    scored = time.perf_counter()
    session = onnxruntime.InferenceSession("forest.onnx", options, providers=["CPUExecutionProvider"])
    loaded = time.perf_counter()
    found = [session.run(None, {"X": rows[at : at + batch_rows]})[1] for at in range(0, len(rows), batch_rows)]
    end = time.perf_counter()

    np.testing.assert_allclose(np.concatenate(found).ravel(), expected, atol=1e-4)
    print(json.dumps({"sklearn": scored - start, "load": loaded - scored, "onnx": end - loaded}))


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[2:]]
    if sys.argv[1] == "make":
        make(*numbers)
    else:
        measure(*numbers)
