"""Registers the versions that the import's tests fetch, on the server at MLFLOW_TRACKING_URI.

Prints examples for them, as ONNX Runtime for Python computes them.
"""

import json

import mlflow
import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper

NAME = "motor net"
FEATURES = ["amps_max", "volts_mean"]
ROWS = [[0.5, -1.0], [2.0, 0.25], [-3.0, 1.5]]
# MLflow moves a tensor to a second file only from 1,024 bytes up.
HIDDEN = 300


def network(seed: int) -> onnx.ModelProto:
    random = np.random.default_rng(seed)
    shapes = {"A": (len(FEATURES), HIDDEN), "B": (HIDDEN, 1)}
    graph = helper.make_graph(
        [
            helper.make_node("MatMul", ["X", "A"], ["sums"]),
            helper.make_node("Tanh", ["sums"], ["hidden"]),
            helper.make_node("MatMul", ["hidden", "B"], ["logit"]),
            helper.make_node("Sigmoid", ["logit"], ["y"]),
        ],
        "network",
        [helper.make_tensor_value_info("X", onnx.TensorProto.FLOAT, [None, len(FEATURES)])],
        [helper.make_tensor_value_info("y", onnx.TensorProto.FLOAT, [None, 1])],
        [
            numpy_helper.from_array(random.normal(0, 0.2, shape).astype(np.float32), name)
            for name, shape in shapes.items()
        ],
    )
    return helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])


def register(seed: int) -> dict[str, object]:
    model = network(seed)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    scores = session.run(None, {"X": np.array(ROWS, np.float32)})[0]
    with mlflow.start_run():
        mlflow.log_params({"seed": seed, "rate": 1e-5, "shuffle": True, "library": "1.10"})
        mlflow.log_metrics({"auc": 0.5, "loss": float("nan"), "misses": 0})
        mlflow.log_metric("auc", 0.8 + seed / 16, step=1)
        mlflow.onnx.log_model(
            model, name="model", registered_model_name=NAME, params={"hidden": str(HIDDEN)}, pip_requirements=[]
        )
    rows = [
        {"inputs": dict(zip(FEATURES, row, strict=True)), "score": float(score[0])}
        for row, score in zip(ROWS, scores, strict=True)
    ]
    return {"version": 1, "rows": rows}


def register_other_flavour(client: mlflow.MlflowClient) -> None:
    with mlflow.start_run() as run:
        mlflow.log_dict({"flavors": {"sklearn": {"pickled_model": "model.pkl"}}}, "model/MLmodel")
    client.create_registered_model("pickled")
    client.create_model_version("pickled", f"{run.info.artifact_uri}/model", run.info.run_id)


def main() -> None:
    examples = [register(1), register(2)]
    client = mlflow.MlflowClient()
    client.set_registered_model_alias(NAME, "champion", "1")
    client.update_model_version(NAME, "1", description="The first network")
    register_other_flavour(client)
    print(json.dumps(examples))


if __name__ == "__main__":
    main()
