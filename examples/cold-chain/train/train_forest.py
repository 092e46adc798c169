"""Trains the isolation forest on healthy feature rows, and writes forest.onnx and forest.yaml."""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.ensemble import IsolationForest  # type: ignore[import-untyped]

from forest_export import INPUT, OUTPUT, to_onnx

Rows = NDArray[np.float32]

# Levels of the refrigeration circuit. Deviations and slopes are left out: every defrost makes them extreme.
FEATURES = [
    "temp_evaporator_mean",
    "pressure_low_mean",
    "pressure_ratio",
    "current_compressor_max",
    "vibration_compressor_mean",
    "vibration_compressor_p95",
]
SEED = 1
TREES = 100
ROWS_PER_TREE = 256
MIN_ROWS = 5000
MIN_COMPLETENESS = 0.5
ANCHOR_SHARE = 0.25
ANCHOR_REACH_DEVIATIONS = 15
MAX_EXPORT_ERROR = 1e-5

# The score is a straight line through two points: the median healthy row, and the strangest in a thousand.
MEDIAN_SCORE = 0.1
RARE_QUANTILE = 0.999
RARE_SCORE = 0.5
THRESHOLD = 0.7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("features", type=Path, help="features/device_15m.csv from `portent backtest` on healthy units")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent.parent / "models", help="folder to write to")
    arguments = parser.parse_args()
    try:
        healthy = read_rows(arguments.features)
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.features}: {error}")

    anchors = anchor_rows(healthy)
    forest = IsolationForest(n_estimators=TREES, max_samples=ROWS_PER_TREE, random_state=SEED)
    training_rows = np.vstack([healthy, anchors])
    forest.fit(training_rows)

    model = to_onnx(forest).SerializeToString()
    isolation = run_onnx(model, training_rows)
    export_error = np.abs(isolation + forest.score_samples(training_rows)).max()
    if export_error > MAX_EXPORT_ERROR:
        raise SystemExit(f"The ONNX model differs from scikit-learn by {export_error:.1e}; nothing was written")

    healthy_isolation = isolation[: len(healthy)]
    median, rare = np.quantile(healthy_isolation, [0.5, RARE_QUANTILE])
    slope = (RARE_SCORE - MEDIAN_SCORE) / (rare - median)
    flagged = np.count_nonzero(MEDIAN_SCORE + slope * (healthy_isolation - median) > THRESHOLD)

    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "forest.onnx").write_bytes(model)
    (arguments.out / "forest.yaml").write_text(manifest(len(healthy), median, slope), encoding="utf-8")
    print(f"Wrote {len(model) // 1000} kB to {arguments.out}, within {export_error:.1e} of scikit-learn.")
    print(f"It flags {flagged} of the {len(healthy)} healthy rows that it was trained on.")


def read_rows(path: Path) -> Rows:
    table = pd.read_csv(path, usecols=["entity_id", "window_start", "completeness", *FEATURES])
    # Sorted, so that the model does not depend on the order in which the rows were written.
    usable = table[table["completeness"] >= MIN_COMPLETENESS].dropna().sort_values(["entity_id", "window_start"])
    if len(usable) < MIN_ROWS:
        raise ValueError(f"{len(usable)} usable rows, and calibrating the score takes at least {MIN_ROWS}")
    return usable[FEATURES].to_numpy(dtype=np.float32)


def run_onnx(model: bytes, rows: Rows) -> Rows:
    # ONNX Runtime reports usage to its maker unless this is set before it loads.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime  # type: ignore[import-untyped]

    session = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
    isolation: Rows = session.run([OUTPUT], {INPUT: rows})[0][:, 0]
    return isolation


def anchor_rows(healthy: Rows) -> Rows:
    """Random rows scattered far around the healthy ones.

    A forest splits only within the range that it has seen. Trained on healthy rows alone, it scores a wild value no
    higher than the most extreme healthy one. These rows put splits in the empty space where faults lie.
    """
    random = np.random.default_rng(SEED)
    reach = ANCHOR_REACH_DEVIATIONS * healthy.std(axis=0)
    offsets = random.uniform(-reach, reach, (int(ANCHOR_SHARE * len(healthy)), len(FEATURES)))
    return np.asarray(healthy.mean(axis=0) + offsets, dtype=np.float32)


def manifest(row_count: int, median: float, slope: float) -> str:
    columns = "".join(f"\n    - {name}" for name in FEATURES)
    return f"""\
# Written by train/train_forest.py from {row_count} healthy windows.
file: forest.onnx
task: anomaly
inputs:
  {INPUT}:{columns}
output:
  name: {OUTPUT}
  # The median healthy window scores {MEDIAN_SCORE}, and {RARE_QUANTILE:.1%} of them score under {RARE_SCORE}.
  score: clamp({MEDIAN_SCORE} + {slope:.4f} * (value - {median:.4f}), 0, 1)
threshold: {THRESHOLD}
"""


if __name__ == "__main__":
    main()
