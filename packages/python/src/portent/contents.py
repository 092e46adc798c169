"""The parts of a version that depend on its task."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

MODEL_FILE = "default.onnx"
EXAMPLES_OF_A_MODEL = 25

Part = tuple[str, str, bytes]
"""A file's field in an upload, its name, and its content."""


@dataclass(frozen=True)
class Contents:
    models: list[Part]
    manifest: dict[str, Any]
    examples: list[dict[str, Any]]
    profile: dict[str, Any]
    metrics: dict[str, float] = field(default_factory=dict)
    view: str | None = None


def across_range(values: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    """Rows from the lowest value to the highest, so that the examples try the model's whole range."""
    ranks = np.unique(np.linspace(0, len(values) - 1, count).round().astype(np.intp))
    return np.argsort(values, kind="stable")[ranks]
