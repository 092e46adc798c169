"""Builds one ONNX graph from single nodes and from other converters' models."""

from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, compose, helper, numpy_helper
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType

from portent.errors import PortentError

INPUT = "features"
OUTPUT = "value"
OPSETS = {"": 15, "ai.onnx.ml": 3}


class Graph:
    """Tensors pass between its parts in double precision, as in scikit-learn: a scaled value that was rounded any
    other way could take the wrong branch of a tree."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []

    def node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        """Adds a node, and gives the name of its output."""
        output = f"{operator}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, inputs, [output], name=output, **attributes))
        return output

    def constant(self, values: ArrayLike, dtype: type[np.generic] = np.float64) -> str:
        name = f"constant_{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.asarray(values, dtype=dtype), name))
        return name

    def single(self, tensor: str) -> str:
        return self.node("Cast", tensor, to=TensorProto.FLOAT)

    def double(self, tensor: str) -> str:
        return self.node("Cast", tensor, to=TensorProto.DOUBLE)

    def columns(self, tensor: str, indexes: ArrayLike) -> str:
        return self.node("Gather", tensor, self.constant(indexes, np.int64), axis=1)

    def reshape(self, tensor: str, width: int) -> str:
        return self.node("Reshape", tensor, self.constant([-1, width], np.int64))

    def include(self, model: onnx.ModelProto, tensor: str) -> str:
        """Feeds `tensor` to another model's graph, and gives the last of its outputs."""
        part = compose.add_prefix_graph(model.graph, f"part{len(self._nodes)}_")
        [inlet] = part.input
        self._nodes.append(helper.make_node("Cast", [tensor], [inlet.name], to=inlet.type.tensor_type.elem_type))
        self._nodes.extend(part.node)
        self._constants.extend(part.initializer)
        return self.double(part.output[-1].name)

    def include_sklearn(self, step: Any, tensor: str, *, double: bool = False, **options: Any) -> str:
        kind = DoubleTensorType if double else FloatTensorType
        try:
            inputs = [("x", kind([None, step.n_features_in_]))]
            model = convert_sklearn(step, "step", inputs, target_opset=OPSETS, options=options or None)
        # The converters raise all kinds of error for what they do not know.
        except Exception as error:
            reason = str(error).strip().partition("\n")[0][:300]
            raise PortentError(f"{type(step).__name__} cannot be converted to ONNX: {reason}") from error
        return self.include(model, tensor)

    def finish(self, value: str, width: int) -> onnx.ModelProto:
        last = helper.make_node("Identity", [self.reshape(value, 1)], [OUTPUT])
        graph = helper.make_graph(
            [*self._nodes, last],
            "model",
            [helper.make_tensor_value_info(INPUT, TensorProto.DOUBLE, ["rows", width])],
            [helper.make_tensor_value_info(OUTPUT, TensorProto.DOUBLE, ["rows", 1])],
            self._constants,
        )
        opsets = [helper.make_opsetid(domain, version) for domain, version in OPSETS.items()]
        return helper.make_model(graph, opset_imports=opsets, ir_version=8, producer_name="portent")
