"""NumPy's functions of one value, as FunctionTransformer and TransformedTargetRegressor take them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from portent.convert.graph import Graph
from portent.errors import PortentError

Step = Callable[[Graph, str], str]


def unary(operator: str) -> Step:
    return lambda graph, tensor: graph.node(operator, tensor)


def single(operator: str) -> Step:
    """For an operator that ONNX Runtime has only in single precision."""
    return lambda graph, tensor: graph.double(graph.node(operator, graph.single(tensor)))


def binary(operator: str, operand: float) -> Step:
    return lambda graph, tensor: graph.node(operator, tensor, graph.constant(operand))


STEPS: dict[Any, list[Step]] = {
    np.log: [unary("Log")],
    np.log1p: [binary("Add", 1), unary("Log")],
    np.log2: [unary("Log"), binary("Div", math.log(2))],
    np.log10: [unary("Log"), binary("Div", math.log(10))],
    np.exp: [unary("Exp")],
    np.expm1: [unary("Exp"), binary("Sub", 1)],
    np.exp2: [binary("Mul", math.log(2)), unary("Exp")],
    np.sqrt: [unary("Sqrt")],
    np.square: [binary("Pow", 2)],
    np.cbrt: [
        lambda graph, x: graph.node("Mul", graph.node("Sign", x), binary("Pow", 1 / 3)(graph, graph.node("Abs", x)))
    ],
    np.reciprocal: [unary("Reciprocal")],
    np.negative: [unary("Neg")],
    np.abs: [unary("Abs")],
    np.fabs: [unary("Abs")],
    np.sign: [unary("Sign")],
    np.sin: [unary("Sin")],
    np.cos: [binary("Add", math.pi / 2), unary("Sin")],
    np.tanh: [unary("Tanh")],
    np.arctan: [single("Atan")],
    np.arcsinh: [single("Asinh")],
    np.sinh: [single("Sinh")],
    np.deg2rad: [binary("Mul", math.pi / 180)],
    np.radians: [binary("Mul", math.pi / 180)],
}


def apply(graph: Graph, function: Any, arguments: Any, tensor: str, step: str, fix: str) -> str:
    """`step` names what holds the function, and `fix` says what to do if it cannot be converted."""
    if function is None:
        return tensor
    if not isinstance(function, np.ufunc) or function not in STEPS or arguments:
        name = getattr(function, "__name__", type(function).__name__) + (" with arguments" if arguments else "")
        known = ", ".join(sorted(one.__name__ for one in STEPS))
        raise PortentError(
            f"The {step} with the function {name} cannot be converted to ONNX. {fix} Portent converts NumPy's {known}."
        )
    for operation in STEPS[function]:
        tensor = operation(graph, tensor)
    return tensor
