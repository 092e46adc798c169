"""Text becomes numbers as it enters a graph, so that every later step works on one tensor of them."""

import math
from typing import Any

import onnx
from onnx import TensorProto, helper

UNKNOWN = -1.0


class Vocabulary:
    """A code for each text that some step knows."""

    def __init__(self) -> None:
        self._codes: dict[str, float] = {}

    def number(self, value: Any) -> float:
        """What stands for this text, number or boolean in the graph."""
        return self._codes.setdefault(value, float(len(self._codes))) if isinstance(value, str) else float(value)

    @property
    def null(self) -> str:
        """A tensor of text holds no null, so this text stands for one."""
        text = "(missing)"
        while text in self._codes:
            text = f"({text})"
        return text

    def nodes(self, texts: str, codes: str) -> list[onnx.NodeProto]:
        table = {**self._codes, self.null: math.nan}
        entries: dict[str, Any] = {"keys_strings": list(table), "values_floats": list(table.values())}
        single = f"{codes}_single"
        return [
            helper.make_node("LabelEncoder", [texts], [single], domain="ai.onnx.ml", default_float=UNKNOWN, **entries),
            helper.make_node("Cast", [single], [codes], to=TensorProto.DOUBLE),
        ]
