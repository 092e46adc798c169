"""Has a running Portent score simulated data that its models were not trained on, and prints how well they did."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
from outcomes import Outcomes
from sklearn.metrics import mean_absolute_error, roc_auc_score

COMMAND = Path(__file__).resolve().parents[3] / "bin" / "portent.js"


def scored(model: str, rows: pd.DataFrame, url: str | None) -> pd.DataFrame:
    """Sends no outcome and no feature: Portent looks the features up as of each row's time."""
    with tempfile.TemporaryDirectory() as folder:
        asked, answered = f"{folder}/rows.csv", f"{folder}/scored.csv"
        rows[[name for name in rows.columns if "." not in name and name != "actual"]].to_csv(asked, index=False)
        flags = ["--no-factors", "--out", answered, *(["--url", url] if url else [])]
        subprocess.run(["node", COMMAND, "models", "run", model, asked, *flags], check=True, stdout=subprocess.DEVNULL)
        return pd.read_csv(answered).set_axis(rows.index)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that `portent simulate campus` wrote")
    parser.add_argument("--url", help="Portent's address (default: PORTENT_URL, else this machine)")
    arguments = parser.parse_args()
    outcomes = Outcomes(arguments.data, arguments.url)

    for model, rows in {"dropout": outcomes.dropout(), "dropout_now": outcomes.dropout_now()}.items():
        actual, answers = rows["actual"], scored(model, rows, arguments.url)
        auc, naive = (roc_auc_score(actual, risk) for risk in (answers["prediction"], -rows["work_4w.mean_mark"]))
        shares = ", ".join(f"{band} {share:.1%}" for band, share in actual.groupby(answers["band"]).mean().items())
        print(f"{model}: {len(rows)} rows, AUC {auc:.3f}, naive {naive:.3f}. Withdrew: {actual.mean():.1%}; {shares}.")

    # The naive forecast is that the last 90 days, or the last year's papers, repeat.
    forecasts = {
        "spend_3m": (outcomes.spend(3), "paid_90d.total", 1),
        "spend_6m": (outcomes.spend(6), "paid_90d.total", 2),
        "publications": (outcomes.publications(), "research.papers_12m", 1),
    }
    for model, (rows, last, times) in forecasts.items():
        actual, answers = rows["actual"], scored(model, rows, arguments.url)
        error, naive = (mean_absolute_error(actual, guess) for guess in (answers["prediction"], times * rows[last]))
        held = actual.between(answers["lower"], answers["upper"]).mean()
        print(
            f"{model}: {len(rows)} rows, mean {actual.mean():.1f}, error {error:.1f}, naive {naive:.1f}. "
            f"The interval held {held:.1%}."
        )


if __name__ == "__main__":
    main()
