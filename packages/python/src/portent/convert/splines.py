"""SplineTransformer, as a polynomial for each stretch between two knots."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portent.convert.graph import Graph


def spline_columns(graph: Graph, step: Any, tensor: str) -> str:
    parts = [of_feature(graph, step, spline, graph.columns(tensor, [at])) for at, spline in enumerate(step.bsplines_)]
    return graph.node("Concat", *parts, axis=1)


def of_feature(graph: Graph, step: Any, spline: Any, column: str) -> str:
    knots = spline.t[spline.k : len(spline.t) - spline.k]
    low, high = knots[0], knots[-1]
    starts = np.unique(knots)[:-1] if high > low else knots[:1]
    # The Taylor coefficients of each stretch at its start: power, stretch, spline.
    terms = [spline(starts, nu=power) / math.factorial(power) for power in range(spline.k + 1)]

    value = column
    if step.extrapolation == "error":
        graph.refuse(
            graph.node(
                "Or", graph.node("Less", value, graph.constant(low)), graph.node("Greater", value, graph.constant(high))
            )
        )
    elif step.extrapolation == "periodic":
        period = graph.constant(high - low or 1)
        rest = graph.node("Mod", graph.node("Sub", value, graph.constant(low)), period, fmod=1)
        value = graph.node(
            "Add", graph.node("Mod", graph.node("Add", rest, period), period, fmod=1), graph.constant(low)
        )
    borders, origins = starts[1:], starts
    if step.extrapolation in ("constant", "linear"):
        # One more stretch at each end.
        order = min(spline.k, int(step.extrapolation == "linear"))
        outside = [spline([low, high], nu=power) * (power <= order) for power in range(spline.k + 1)]
        terms = [np.vstack([ends[0], inner, ends[1]]) for ends, inner in zip(outside, terms, strict=True)]
        borders, origins = np.append(starts, high), np.concatenate([[low], starts, [high]])

    passed = graph.double(graph.node("Not", graph.node("Less", value, graph.constant(np.append(-np.inf, borders)))))

    def of_stretch(table: NDArray[np.float64]) -> str:
        """Picks the table's row for each value's stretch, as the sum of the steps that lead to it."""
        return graph.node("MatMul", passed, graph.constant(np.diff(table, axis=0, prepend=0)))

    distance = graph.node("Sub", value, of_stretch(origins[:, None]))
    result = of_stretch(terms[-1])
    for table in reversed(terms[:-1]):
        result = graph.node("Add", graph.node("Mul", result, distance), of_stretch(table))
    if getattr(step, "handle_missing", "error") == "zeros":
        result = graph.node("Where", graph.is_null(column), graph.constant(0), result)
    return result if step.include_bias else graph.columns(result, range(terms[0].shape[1] - 1))
