"""Trains a classifier on most of the students, and writes the others as a feature table with what it says of them."""

import json
import sys
from pathlib import Path

import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import portent

source, folder = sys.argv[1], Path(sys.argv[2])
data = pd.read_csv(source, sep=";", encoding="utf-8-sig")
has_left = data.pop("Target") == "Dropout"
data["Course"] = "course " + data["Course"].astype(str)
train, rest = train_test_split(data, test_size=0.3, random_state=0)

encoder = OneHotEncoder(sparse_output=False)
columns = make_column_transformer((encoder, ["Course", "Marital status"]), remainder=StandardScaler())
model = make_pipeline(columns, GradientBoostingClassifier(n_estimators=60, random_state=0))
portent.save(model.fit(train, has_left[train.index]), folder, train, task="classification")

changed = rest.copy()
changed.loc[rest.index[:10], "Tuition fees up to date"] ^= 1
expected = {"columns": list(data.columns), "changed": [str(number) for number in rest.index[:10]]}
for name, rows in {"before": rest, "after": changed}.items():
    rows.to_csv(folder / f"{name}.csv", index_label="student_id")
    expected[name] = dict(zip(map(str, rows.index), model.predict_proba(rows)[:, 1].tolist(), strict=True))
rest.head(1).assign(Course="a new course").to_csv(folder / "unknown.csv", index_label="student_id")
print(json.dumps(expected))
