"""Rebuilds the example's three ONNX models from healthy units: simulated ones, unless you give readings."""

import argparse
import re
import subprocess
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sklearn.cluster import DBSCAN
from sklearn.ensemble import IsolationForest
from sklearn.neighbors import NearestNeighbors
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import portent

EXAMPLE = Path(__file__).resolve().parent.parent
COMMAND = EXAMPLE.parent.parent / "bin" / "portent.js"
SEED = 100
COHORT = "unit_type"
MIN_COMPLETENESS = 0.5
MIN_DAYS = 120

# Only levels: deviations and slopes say more about a unit's defrosts and its sensors' noise than about its health.
FOREST_FEATURES = [
    "temp_evaporator_steady",
    "pressure_low_mean",
    "pressure_ratio",
    "current_compressor_max",
    "vibration_compressor_mean",
    "vibration_compressor_p95",
]
CIRCUIT_FEATURES = [
    "temp_evaporator_mean",
    "temp_condenser_mean",
    "temp_discharge_mean",
    "temp_suction_mean",
    "pressure_high_mean",
    "pressure_low_mean",
    "current_compressor_mean",
    "vibration_compressor_mean",
    "superheat_mean",
    "subcooling_mean",
]
# Another fleet, or another season, spreads more widely than the training rows. These leave it room.
FOREST_MARGIN = 1.35
DAILY_MARGIN = 2
ANCHOR_SHARE = 0.5
ANCHOR_REACH_DEVIATIONS = 20
CORE_NEIGHBOURS = 5
CORE_SHARE = 0.8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("readings", type=Path, nargs="*", help="files with whole days of healthy units' readings")
    parser.add_argument("--attributes", type=Path, help=f"with readings: a CSV file of entity_id and {COHORT}")
    parser.add_argument("--devices", type=int, default=1600, help="without readings: units to simulate for a day")
    parser.add_argument("--out", type=Path, default=EXAMPLE / "models", help="folder to write to")
    arguments = parser.parse_args()
    if bool(arguments.readings) != bool(arguments.attributes):
        parser.error("give readings together with --attributes, or neither")

    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        readings, attributes = arguments.readings, arguments.attributes
        if not readings:
            readings, attributes = [folder / "readings.csv"], folder / "devices.csv"
            fleet = ["--devices", arguments.devices, "--duration", "1d", "--seed", SEED, "--start", "2024-01-01"]
            run("simulate", *fleet, "--out", *readings, "--attributes", attributes)
        try:
            cohorts = pd.read_csv(attributes, usecols=["entity_id", COHORT], dtype=str)
        except (OSError, ValueError) as error:
            parser.error(f"{attributes}: expected UTF-8 with commas, and the columns entity_id and {COHORT}: {error}")
        compute_features(readings, attributes, folder)
        windows, days = (read_view(folder, view, cohorts) for view in ("device_15m", "device_1d"))
    if len(days.dropna(subset=CIRCUIT_FEATURES)) < MIN_DAYS:
        parser.error(f"training takes {MIN_DAYS} whole days with every sensor, counted over all units")

    note = f"Trained on {len(days)} days of {'healthy' if arguments.readings else 'simulated healthy'} units"
    forest = fit_forest(windows[FOREST_FEATURES].dropna())
    target = arguments.out / "isolation_forest"
    portent.save(forest, target, windows, margin=FOREST_MARGIN, threshold=0.7, description=note)
    for name, fit in (("autoencoder", fit_autoencoder), ("dbscan_cohort", fit_dbscan)):
        save_for_cohorts(fit, days.dropna(subset=CIRCUIT_FEATURES), arguments.out / name, note)
    print(f"Wrote three models to {arguments.out}.")


def run(*arguments: object) -> None:
    if status := subprocess.run(["node", COMMAND, *map(str, arguments)], check=False).returncode:
        raise SystemExit(status)


def compute_features(readings: list[Path], attributes: Path, folder: Path) -> None:
    """By Portent's own code, on the project without its models, which may not exist yet."""
    project = folder / "portent.yaml"
    text = (EXAMPLE / "portent.yaml").read_text(encoding="utf-8")
    project.write_text(re.sub(r"(?m)^models:\n(?:[ #].*\n|\n)*", "", text), encoding="utf-8")
    run("backtest", *readings, "--project", project, "--attributes", attributes, "--out", folder)


def read_view(folder: Path, view: str, cohorts: pd.DataFrame) -> pd.DataFrame:
    rows = pd.read_csv(folder / "features" / f"{view}.csv", dtype={"entity_id": str})
    complete = rows[rows["completeness"] >= MIN_COMPLETENESS].merge(cohorts, how="left")
    # Sorted, so that the models do not depend on the order in which the rows were written.
    return complete.sort_values(["entity_id", "window_start"], ignore_index=True)


def fit_forest(healthy: pd.DataFrame) -> IsolationForest:
    # A forest splits only within the range that it has seen, so it would score a wild value no higher than the most
    # extreme healthy one. Random rows scattered far around put splits in the empty space where faults lie.
    reach = ANCHOR_REACH_DEVIATIONS * healthy.std().to_numpy()
    offsets = np.random.default_rng(SEED).uniform(-reach, reach, (int(ANCHOR_SHARE * len(healthy)), len(reach)))
    anchors = pd.DataFrame(healthy.mean().to_numpy() + offsets, columns=healthy.columns)
    return IsolationForest(n_estimators=100, max_samples=256, random_state=SEED).fit(pd.concat([healthy, anchors]))


def fit_autoencoder(scaler: StandardScaler, days: pd.DataFrame) -> Pipeline:
    network = MLPRegressor(hidden_layer_sizes=(4,), activation="tanh", learning_rate_init=0.01, max_iter=2000)
    scaled = scaler.transform(days)
    return make_pipeline(scaler, network.set_params(random_state=SEED).fit(scaled, scaled))


def fit_dbscan(scaler: StandardScaler, days: pd.DataFrame) -> Pipeline:
    scaled = scaler.transform(days.sample(min(len(days), 400), random_state=SEED))
    reaches = NearestNeighbors(n_neighbors=CORE_NEIGHBOURS).fit(scaled).kneighbors(scaled)[0][:, -1]
    return make_pipeline(scaler, DBSCAN(eps=np.quantile(reaches, CORE_SHARE), min_samples=CORE_NEIGHBOURS).fit(scaled))


def save_for_cohorts(
    fit: Callable[[StandardScaler, pd.DataFrame], Pipeline], days: pd.DataFrame, folder: Path, note: str
) -> None:
    """Half of each cohort's days fit its model. The other half calibrate it, as days that it has not seen."""
    # One scale for all, so that a cohort that happens to be uniform in some feature is not held to that.
    scaler = StandardScaler().fit(days[CIRCUIT_FEATURES])
    is_fitted = days.groupby(COHORT, dropna=False).cumcount() % 2 == 0
    fitted, held_out = days[is_fitted], days[~is_fitted]
    large = fitted.groupby(COHORT).filter(lambda own: len(own) >= MIN_DAYS / 2)
    cohorts = {name: fit(scaler, own[CIRCUIT_FEATURES]) for name, own in large.groupby(COHORT)}
    default = fit(scaler, fitted[CIRCUIT_FEATURES])
    portent.save(
        default, folder, held_out, cohorts=cohorts, cohort_column=COHORT, margin=DAILY_MARGIN, description=note
    )


if __name__ == "__main__":
    main()
