"""TransformedTargetRegressor: the way back from the regressor's scale to the target's."""

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler

from portent.convert.functions import apply
from portent.convert.graph import Graph
from portent.errors import PortentError

STEP = "TransformedTargetRegressor"
FIX = "Publish its regressor_ alone, and undo the transform in the manifest's output.score formula."


def inverse(graph: Graph, transformer: Any, tensor: str) -> str:
    if isinstance(transformer, Pipeline):
        for _, step in reversed(transformer.steps):
            tensor = inverse(graph, step, tensor)
        return tensor
    if isinstance(transformer, FunctionTransformer):
        return apply(graph, transformer.inverse_func, transformer.inv_kw_args, tensor, STEP, FIX)
    if isinstance(transformer, MaxAbsScaler | MinMaxScaler | RobustScaler | StandardScaler):
        [[offset], [at_one]] = transformer.inverse_transform([[0.0], [1.0]])
        return graph.node("Add", graph.node("Mul", tensor, graph.constant(at_one - offset)), graph.constant(offset))
    raise PortentError(f"The {STEP} with a {type(transformer).__name__} cannot be converted to ONNX. {FIX}")
