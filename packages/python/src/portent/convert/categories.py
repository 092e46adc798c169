"""Encoders of categories. Each is asked what it makes of every category, of an unknown one and of a null, and its
answers become a table. So its settings, such as `drop` or `min_frequency`, need no code here."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from onnx import TensorProto
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, TargetEncoder

from portent.convert.graph import Columns, Graph
from portent.convert.trees import Split, tree_sum
from portent.errors import PortentError

ENCODERS = (OneHotEncoder, OrdinalEncoder, TargetEncoder)


def encode(graph: Graph, encoder: Any, columns: Columns) -> str:
    parts, start = [], 0
    for place, categories in enumerate(encoder.categories_):
        known = [value for value in categories.tolist() if not pd.isna(value)]
        null = next((value for value in categories[::-1] if pd.isna(value)), np.nan)
        answers = [answer(encoder, place, values) for values in (known, [stranger_to(known)], [null])]
        counts = [len(known), 1, 1]
        row = row_in_table(graph, columns, place, known)
        is_refused = np.repeat([each is None for each in answers], counts)
        if is_refused.any():
            graph.refuse(graph.node("Gather", graph.constant(is_refused, np.bool_), row))

        if isinstance(encoder, OneHotEncoder):
            # A table of whole rows would grow with the square of the categories, so it holds the place of the 1.
            width = encoder._n_features_outs[place]
            weights = np.arange(1.0, width + 1).reshape(-1, 1)
        else:
            width = len(encoder.classes_) if getattr(encoder, "target_type_", None) == "multiclass" else 1
            weights = None
        blocks = []
        for each, count in zip(answers, counts, strict=True):
            block = np.zeros((count, width)) if each is None else each[:, start : start + width]
            blocks.append(block if weights is None else block @ weights)
        start += width
        if width > 0:
            table = np.vstack(blocks)
            found = graph.reshape(graph.node("Gather", graph.constant(table), row), table.shape[1])
            parts.append(found if weights is None else graph.double(graph.equal(found, weights[:, 0])))
    return graph.node("Concat", *parts, axis=1)


def positions_in(graph: Graph, columns: Columns, place: int, categories: Sequence[Any]) -> str:
    """Each value's position among the categories, or NaN: the codes of pandas."""
    table = graph.constant([*range(len(categories)), np.nan, np.nan])
    return graph.node("Gather", table, row_in_table(graph, columns, place, categories))


def answer(encoder: Any, place: int, values: list[Any]) -> Any:
    """The encoder's output with these values in one column. None if it refuses them."""
    columns = [
        pd.Series(values if at == place else [categories[0]] * len(values), dtype=probe_type(categories))
        for at, categories in enumerate(encoder.categories_)
    ]
    rows = pd.concat(columns, axis=1, keys=list(getattr(encoder, "feature_names_in_", range(len(columns)))))
    try:
        with warnings.catch_warnings(action="ignore"):
            encoded = encoder.transform(rows)
    except ValueError:
        return None
    return encoded.to_numpy() if isinstance(encoded, pd.DataFrame) else encoded


def probe_type(categories: NDArray[Any]) -> type:
    return float if categories.dtype.kind in "biuf" else object


def stranger_to(known: list[Any]) -> str | float:
    if any(isinstance(value, str) for value in known):
        return f"{max(known, key=len)}?"
    return 2 * max((abs(float(value)) for value in known), default=0) + 1


def row_in_table(graph: Graph, columns: Columns, place: int, known: Sequence[Any]) -> str:
    """A table has a row for each known category, then one for all others, and last one for a null."""
    if (name := columns.inputs.get(place)) is not None:
        graph.encoded.add(name)
        if known and isinstance(known[0], str) != (name in graph.texts):
            fitted = "text" if isinstance(known[0], str) else "numbers"
            raise PortentError(
                f"The estimator was fitted on {fitted} in {name!r}. Give the column that type in `data`."
            )
    column = graph.columns(columns.tensor, [place])
    keys = sorted((graph.vocabulary.number(value), row) for row, value in enumerate(known))
    found = tree_sum(graph, [search_tree(keys, len(known))], column)
    row = graph.node("Where", graph.is_null(column), graph.constant(len(known) + 1), found)
    return graph.node("Cast", row, to=TensorProto.INT64)


def search_tree(keys: list[tuple[float, int]], otherwise: int) -> list[Split | float]:
    """ONNX Runtime's own look-ups take no doubles, and would round a code above 2^24. Its trees take them."""
    nodes: list[Split | float] = []

    def add(some: list[tuple[float, int]]) -> int:
        place, half = len(nodes), len(some) // 2
        nodes.append(float(otherwise))
        if len(some) == 1:
            nodes.extend([float(some[0][1]), float(otherwise)])
            nodes[place] = Split(0, some[0][0], place + 1, place + 2, False, "BRANCH_EQ")
        elif some:
            nodes[place] = Split(0, some[half - 1][0], add(some[:half]), add(some[half:]), False)
        return place

    add(keys)
    return nodes
