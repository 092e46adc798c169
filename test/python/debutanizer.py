"""Trains a soft sensor on the first half of the debutanizer's data, and predicts the second half without Portent.

Writes sensor.onnx and readings.csv to a folder, and prints the choices, predictions and errors as JSON.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import FloatTensorType
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

INPUTS = [f"u{number}" for number in range(1, 8)]
STEPS = (1, 10, 20, 30, 45, 60)
PENALTIES = (1, 10, 100, 1000, 10_000)
LAB_DELAYS = (5, 15, 45)


def main(source: str, folder: str) -> None:
    data = pd.read_csv(source, sep=r"\s+")
    first, second = data.iloc[: len(data) // 2], data.iloc[len(data) // 2 :]
    steps, penalty = choose(first)
    model = ridge(penalty).fit(windows(first, steps), first["y"].iloc[steps - 1 :])
    inputs = [("window", FloatTensorType([None, len(INPUTS) * steps]))]
    Path(folder, "sensor.onnx").write_bytes(
        convert_sklearn(model, "sensor", inputs, target_opset=15).SerializeToString()
    )
    times = pd.date_range("2024-01-01", periods=len(second), freq="min", tz="UTC")
    second.assign(column="debutanizer", time=times).to_csv(Path(folder, "readings.csv"), index=False)

    predictions = model.predict(windows(second, steps))
    truth = second["y"].iloc[steps - 1 :]
    guesses = {
        "sensor": predictions,
        "training mean": first["y"].mean(),
        **{f"lab {delay}": data["y"].shift(delay).loc[truth.index] for delay in LAB_DELAYS},
    }
    errors = {
        name: [float((truth - guess).abs().mean()), float(np.sqrt(((truth - guess) ** 2).mean()))]
        for name, guess in guesses.items()
    }
    json.dump({"steps": steps, "penalty": penalty, "predictions": predictions.tolist(), "errors": errors}, sys.stdout)


def choose(rows: pd.DataFrame) -> tuple[int, int]:
    """The window and penalty that do best on later parts of `rows`, when fitted on the parts before."""

    def score(choice: tuple[int, int]) -> float:
        steps, penalty = choice
        # The same rows for every window.
        x, y = windows(rows, steps)[max(STEPS) - steps :], rows["y"].iloc[max(STEPS) - 1 :]
        scores = cross_val_score(ridge(penalty), x, y, cv=TimeSeriesSplit(4), scoring="neg_root_mean_squared_error")
        return float(scores.mean())

    return max(((steps, penalty) for steps in STEPS for penalty in PENALTIES), key=score)


def ridge(penalty: int) -> Any:
    return make_pipeline(StandardScaler(), Ridge(penalty))


def windows(rows: pd.DataFrame, steps: int) -> NDArray[np.float64]:
    """For each row that has a whole window: one input after the other, oldest value first."""
    return np.lib.stride_tricks.sliding_window_view(rows[INPUTS].to_numpy(), steps, axis=0).reshape(
        -1, len(INPUTS) * steps
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
