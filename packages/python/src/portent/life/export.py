"""Writes the trees and their interval as one ONNX model, whose output has three columns."""

from typing import Any

import numpy as np
import pandas as pd

from portent.contents import EXAMPLES_OF_A_MODEL, MODEL_FILE, Contents, across_range
from portent.convert.fidelity import MAX_ROWS, TOLERANCE, runner, sample
from portent.convert.graph import INPUT, OUTPUT, Graph
from portent.convert.trees import histogram_boosting
from portent.errors import PortentError
from portent.inputs import Inputs
from portent.life.job import Floats, Job
from portent.life.model import LEVEL, Interval, predict
from portent.profile import spread


def contents_of(job: Job, trees: Any, interval: Interval) -> Contents:
    graph = Graph()
    prediction = capped(graph, histogram_boosting(graph, trees, INPUT), job.cap)
    ends = [
        capped(graph, graph.node("Add", prediction, interpolated(graph, prediction, interval.knots, offsets)), job.cap)
        for offsets in (interval.below, interval.above)
    ]
    model = graph.finish(graph.node("Concat", prediction, *ends, axis=1), len(job.names), 3)

    rows = sample(pd.DataFrame(job.rows, columns=job.names), MAX_ROWS)
    expected = interval.around(predict(trees, rows.to_numpy(), job.cap))
    converted = runner(model, Inputs(job.names, [], job.names), "")(rows)
    if not np.allclose(converted, expected, rtol=TOLERANCE, atol=TOLERANCE * max(1, job.cap)):
        raise PortentError("Converted to ONNX, the model gives other results than in scikit-learn.")

    chosen = across_range(expected[:, 0], EXAMPLES_OF_A_MODEL)
    records = rows.iloc[chosen].astype(object).where(rows.iloc[chosen].notna(), None).to_dict("records")
    examples = [{"inputs": inputs, "output": converted[row, 0]} for row, inputs in zip(chosen, records, strict=True)]
    lower, upper = ({"name": OUTPUT, "column": column} for column in (1, 2))
    manifest = {
        "inputs": {INPUT: job.names},
        "output": {"column": 0},
        "remaining_life": job.horizon,
        "interval": {"level": LEVEL, "lower": lower, "upper": upper},
    }
    profile = {"version": 1, **spread(rows, job.names, expected[:, 0])}
    return Contents([("model", MODEL_FILE, model.SerializeToString())], manifest, examples, profile)


def capped(graph: Graph, tensor: str, cap: float) -> str:
    return graph.node("Min", graph.node("Max", tensor, graph.constant(0)), graph.constant(cap))


def interpolated(graph: Graph, tensor: str, knots: Floats, values: Floats) -> str:
    """As `numpy.interp`: the first value, plus a ramp from each knot on that changes the slope."""
    slopes = np.concatenate([[0], np.diff(values) / np.diff(knots), [0]])
    ramps = graph.node("Max", graph.node("Sub", tensor, graph.constant(knots)), graph.constant(0))
    rise = graph.node("MatMul", ramps, graph.constant(np.diff(slopes)[:, None]))
    return graph.node("Add", rise, graph.constant(values[0]))
