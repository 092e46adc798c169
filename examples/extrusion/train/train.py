"""Rebuilds the example's soft sensor from two simulated weeks of readings and lab results."""

import argparse
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from skl2onnx import convert_sklearn
from skl2onnx.common.data_types import FloatTensorType
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

EXAMPLE = Path(__file__).resolve().parent.parent
COMMAND = EXAMPLE.parent.parent / "bin" / "portent.js"
# The demo's is 1.
SEED = 100

# As under `predicted` in portent.yaml: the inputs in their order, each with its shift in steps.
INPUTS = {"turns_per_metre": 0, "line_speed": 0, "melt_pressure": 0, "melt_temperature": 6}
STEPS = 30
SETTLING_STEPS = 36
RUNNING_SPEED = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=EXAMPLE / "models" / "diameter.onnx", help="file to write")
    out = parser.parse_args().out

    with TemporaryDirectory() as folder:
        span = ["--duration", "14d", "--start", "2024-01-01", "--seed", str(SEED)]
        subprocess.run(["node", COMMAND, "simulate", "extrusion", *span, "--out", f"{folder}/lines.csv"], check=True)
        readings, lab = pd.read_csv(f"{folder}/lines.csv"), pd.read_csv(f"{folder}/lines-lab.csv")
    readings["turns_per_metre"] = readings["screw_speed"] / readings["line_speed"]
    rows = readings.merge(lab.rename(columns={"sampled_at": "time"}), how="left", on=["line_id", "time"])

    windows, diameters = [], []
    for _, line in rows.groupby("line_id"):
        is_settled = line["line_speed"].rolling(SETTLING_STEPS + 1).min() > RUNNING_SPEED
        for at in np.flatnonzero(is_settled & line["diameter"].notna()):
            windows.append(window(line, int(at)))
            diameters.append(line["diameter"].iloc[at])

    model = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-2, 3, 11))).fit(windows, diameters)
    inputs = [("window", FloatTensorType([None, len(INPUTS) * STEPS]))]
    note = f"Trained on {len(windows)} simulated lab results"
    converted = convert_sklearn(model, "diameter", inputs, note, target_opset=15)
    out.write_bytes(converted.SerializeToString())
    print(f"{note}. Wrote {out}.")


def window(line: pd.DataFrame, at: int) -> NDArray[np.float64]:
    """One input after the other, oldest value first. The simulator has a reading at every step."""
    ends = {name: at - shift + 1 for name, shift in INPUTS.items()}
    return np.concatenate([line[name].to_numpy()[end - STEPS : end] for name, end in ends.items()])


if __name__ == "__main__":
    main()
