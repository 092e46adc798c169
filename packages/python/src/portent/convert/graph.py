"""Builds one ONNX graph from single nodes and from other converters' models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, compose, helper, numpy_helper
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType

from portent.convert.text import Vocabulary
from portent.errors import PortentError

INPUT = "features"
TEXT_INPUT = "text"
TEXT_CODES = "text_codes"
OUTPUT = "value"
CALCULATE_INSTEAD = "Compute its result as a calculated field or a derived feature of the project, and fit on that."
OPSETS = {"": 15, "ai.onnx.ml": 3}


@dataclass(frozen=True)
class Columns:
    tensor: str
    inputs: Mapping[int, str] = field(default_factory=dict)
    """By place, the model's inputs that are still themselves in it."""


class Graph:
    """Tensors pass between its parts in double precision, as in scikit-learn: a scaled value that was rounded any
    other way could take the wrong branch of a tree."""

    def __init__(self, texts: Sequence[str] = ()) -> None:
        self.texts = texts
        """The inputs that are text. Their codes are the tensor TEXT_CODES."""
        self.vocabulary = Vocabulary()
        self.encoded: set[str] = set()
        """The inputs that some step takes as categories."""
        self._refusals: list[str] = []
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

    def pick(self, columns: Columns, places: Sequence[int]) -> Columns:
        inputs = {new: columns.inputs[old] for new, old in enumerate(places) if old in columns.inputs}
        return Columns(self.columns(columns.tensor, places), inputs)

    def is_null(self, tensor: str) -> str:
        return self.node("IsNaN", self.single(tensor))

    def equal(self, tensor: str, values: ArrayLike) -> str:
        return self.node("Equal", tensor, self.constant(values))

    def refuse(self, rows: str) -> None:
        """Where this column is true the model gives NaN, and so Portent null. A tree would take some branch."""
        self._refusals.append(rows)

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
            fix = "Choose another estimator." if hasattr(step, "predict") else CALCULATE_INSTEAD
            raise PortentError(
                f"{type(step).__name__} cannot be converted to ONNX: {reason.rstrip('.')}. {fix}"
            ) from error
        return self.include(model, tensor)

    def finish(self, value: str, width: int, values: int = 1) -> onnx.ModelProto:
        """`width` counts the inputs that are numbers, and `values` the columns of the output."""
        result = self.reshape(value, values)
        for rows in self._refusals:
            result = self.node("Where", rows, self.constant(np.nan), result)
        inputs = [(INPUT, TensorProto.DOUBLE, width), (TEXT_INPUT, TensorProto.STRING, len(self.texts))]
        first = self.vocabulary.nodes(TEXT_INPUT, TEXT_CODES) if self.texts else []
        graph = helper.make_graph(
            [*first, *self._nodes, helper.make_node("Identity", [result], [OUTPUT])],
            "model",
            [helper.make_tensor_value_info(name, kind, ["rows", size]) for name, kind, size in inputs if size],
            [helper.make_tensor_value_info(OUTPUT, TensorProto.DOUBLE, ["rows", values])],
            self._constants,
        )
        opsets = [helper.make_opsetid(domain, version) for domain, version in OPSETS.items()]
        return helper.make_model(graph, opset_imports=opsets, ir_version=8, producer_name="portent")
