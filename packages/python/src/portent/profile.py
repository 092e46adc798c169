"""Describes the training data, which Portent measures drift against."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def spread(rows: pd.DataFrame, names: list[str], scores: NDArray[np.float64]) -> dict[str, Any]:
    features = {name: distribution(rows.iloc[:, index].to_numpy()) for index, name in enumerate(names)}
    return {"rows": len(rows), "features": features, "score": distribution(scores)}


def distribution(values: NDArray[np.float64]) -> dict[str, Any]:
    present = values[np.isfinite(values)]
    counts = {"count": len(present), "nulls": len(values) - len(present)}
    if len(present) == 0:
        return {**counts, "min": None, "max": None, "mean": None, "std": None, "percentiles": []}
    low, *inner, high = np.percentile(present, range(101)).tolist()
    return {
        **counts,
        "min": low,
        "max": high,
        "mean": float(present.mean()),
        "std": float(present.std(ddof=1)) if len(present) > 1 else None,
        "percentiles": [low, *(min(high, max(low, float(f"{value:.8g}"))) for value in inner), high],
    }
