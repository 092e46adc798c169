"""Each model's rows: the features that Portent had at a time, and in `actual` what happened afterwards."""

from pathlib import Path

import pandas as pd

import portent

DROPOUT_HORIZON = pd.Timedelta(days=90)
# Until then the views' windows are not full.
WARM_UP = pd.Timedelta(days=91)
# For missed work, and for a student who has had none yet.
USUAL_MARK = 60
NO_WORK = {"work_4w.mean_mark": USUAL_MARK, "work_4w.missed": 0, "work_4w.days_late": 0}


class Outcomes:
    """Of a folder from `portent simulate campus`, which the Portent at `url` has loaded."""

    def __init__(self, folder: Path, url: str | None) -> None:
        self.folder, self.url = folder, url
        self.payments = self.read("payments")
        self.start, self.end = self.payments["time"].min(), self.payments["time"].max()
        # A sample of the nightly runs. The step shares no factor with the week or with the reports' 30 days.
        first = (self.start + WARM_UP).floor("D") + pd.Timedelta(hours=2)
        self.nights = pd.DataFrame({"time": pd.date_range(first, self.end, freq="13D")})

    def read(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / f"{name}.csv", parse_dates=["time"])

    def dropout(self) -> pd.DataFrame:
        students = self.read("records")[["student_id"]].drop_duplicates()
        return self.withdrawals(students.merge(self.nights, how="cross"))

    def dropout_now(self) -> pd.DataFrame:
        return self.withdrawals(self.read("coursework").fillna({"mark": USUAL_MARK}))

    def withdrawals(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = self.with_features(rows, DROPOUT_HORIZON, "work_4w", "records")
        rows = rows[rows["records.status"] == "enrolled"].fillna(NO_WORK)
        records = self.read("records")
        left_at = records[records["status"] == "withdrawn"].set_index("student_id")["time"]
        students = pd.read_csv(self.folder / "students.csv", index_col="entity_id")
        return rows.assign(
            **{f"student.{name}": rows["student_id"].map(students[name]) for name in students},
            actual=left_at.reindex(rows["student_id"]).set_axis(rows.index) <= rows["time"] + DROPOUT_HORIZON,
        )

    def spend(self, months: int) -> pd.DataFrame:
        horizon = pd.DateOffset(months=months)
        accounts = self.payments[["account_id"]].drop_duplicates()
        rows = self.with_features(accounts.merge(self.nights, how="cross"), horizon, "paid_90d", "budgets")
        paid = {account: own.set_index("time")["amount"] for account, own in self.payments.groupby("account_id")}
        pairs = zip(rows["account_id"], rows["time"], strict=True)
        return rows.assign(actual=[paid[account].loc[time : time + horizon].sum() for account, time in pairs])

    def publications(self) -> pd.DataFrame:
        horizon = pd.DateOffset(months=12)
        departments = self.read("research")[["department_id"]].drop_duplicates()
        rows = self.with_features(departments.merge(self.nights, how="cross"), horizon, "research")
        later = rows[["department_id"]].assign(time=rows["time"] + horizon)
        reported = portent.training_set(later, time="time", lookup="research", url=self.url)
        return rows.assign(actual=reported["research.papers_12m"])

    def with_features(self, rows: pd.DataFrame, horizon: pd.Timedelta | pd.DateOffset, *lookup: str) -> pd.DataFrame:
        """Leaves out the rows whose outcome is not known by the end of the data."""
        rows = rows[(rows["time"] >= self.start + WARM_UP) & (rows["time"] + horizon <= self.end)]
        if rows.empty:
            raise SystemExit(f"{self.folder} covers too short a time. Simulate two years or more: --duration 730d.")
        return portent.training_set(rows, time="time", lookup=list(lookup), url=self.url)
