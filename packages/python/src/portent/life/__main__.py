"""Works on the job in the current folder. Each line of its output is the share of the work that is done."""

import json
from pathlib import Path

import numpy as np

from portent.bundle import bundle_of, parameters_of
from portent.life.export import contents_of
from portent.life.job import read_job
from portent.life.model import fit_trees
from portent.life.validation import validate


def main(folder: Path) -> None:
    job = read_job(folder)
    interval, validation = validate(job, lambda share: print(share, flush=True))
    trees = fit_trees(job, np.arange(len(job.rows)))
    near = validation["within_horizon"]
    metrics = {"rmse": near["model"]["rmse"], "rmse_of_age": near["age"]["rmse"], "coverage": near["model"]["coverage"]}
    made = contents_of(job, trees, interval)
    bundle_of(made, parameters_of(trees, {}), {"task": "regression", "metrics": metrics}).write(folder / "model")
    (folder / "validation.json").write_text(json.dumps(validation, allow_nan=False), encoding="utf-8")


if __name__ == "__main__":
    main(Path.cwd())
