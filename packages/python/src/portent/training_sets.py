import json
import warnings
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import islice
from typing import Any

import pandas as pd

from portent.client import Client, Query
from portent.errors import PortentError

ID_ATTRIBUTE = "training_set_id"
LOOKUPS_ATTRIBUTE = "lookups"
ROWS_AT_ONCE = 20_000
DTYPES = {"number": "float64", "integer": "Int64", "boolean": "boolean", "string": "string"}


def training_set(
    source: pd.DataFrame | str | None = None,
    *,
    lookup: str | Sequence[str] = (),
    time: str | None = None,
    timezone: str | None = None,
    labels: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    gap: str | timedelta | None = None,
    name: str | None = None,
    url: str | None = None,
    api_key: str | None = None,
) -> pd.DataFrame:
    """Rows with the features that were known at their times, in columns named `<view>.<feature>`.

    `source` is a DataFrame of rows, or the id of an earlier training set. Without it, the rows are the project's
    `labels` from `start` up to `end`. Each `lookup` is `VIEW` or `VIEW=COLUMN`. The result's `attrs` hold its id and its
    look-ups, which `publish` records.
    """
    client = Client(url, api_key)
    query: Query = {
        "lookup": [lookup] if isinstance(lookup, str) else list(lookup),
        "time": time,
        "timezone": timezone,
        "labels": labels,
        "from": start.isoformat() if isinstance(start, date) else start,
        "to": end.isoformat() if isinstance(end, date) else end,
        "gap": f"{gap.total_seconds():.3f}s" if isinstance(gap, timedelta) else gap,
        "name": name,
    }
    if isinstance(source, str):
        if "." in source:
            raise PortentError(
                f"{source!r} is not the id of a training set. If it is a file, read it into a DataFrame."
            )
        if any(query.values()):
            raise PortentError("A training set that is fetched by id is fixed. Pass only its id.")
        return read(client, client.call("training-sets", source))
    if (source is None) == (labels is None):
        raise PortentError("Pass one of these: a DataFrame, the id of a training set, or labels=NAME.")
    if source is None:
        return read(client, client.call("training-sets", query=query, body=("", b"")))

    query = {**query, "delimiter": ",", "decimal": ".", "encoding": "utf-8"}
    rows = read(client, client.call("training-sets", query=query, body=("text/csv", to_csv(source))))
    if len(rows) != len(source):
        raise PortentError(f"Portent found {len(rows)} rows among the {len(source)} that were sent. Drop empty rows.")
    rows.index = source.index
    return rows


def to_csv(rows: pd.DataFrame) -> bytes:
    # A column of whole ids with a gap is held as floats, and "7.0" names no entity.
    return rows.convert_dtypes().to_csv(index=False, lineterminator="\n").encode()


def read(client: Client, description: dict[str, Any]) -> pd.DataFrame:
    for note in description["notes"]:
        warnings.warn(note, stacklevel=3)
    set_id, columns = description[ID_ATTRIBUTE], description["columns"]
    chunks = []
    with client.open("training-sets", set_id, "rows", query={"format": "ndjson"}) as response:
        while lines := list(islice(response, ROWS_AT_ONCE)):
            chunks.append(typed([json.loads(line) for line in lines if line.endswith(b"\n")], columns))
    rows = pd.concat(chunks or [typed([], columns)], ignore_index=True)
    if len(rows) != description["rows"]:
        raise PortentError(f"Only {len(rows)} of {description['rows']} rows came. Try training_set({set_id!r}) again.")
    for lookup in client.call("training-sets", set_id)["lookups"]:
        if len(rows) > 0 and lookup["coverage"] and lookup["coverage"]["present"] == 0:
            unmatched = f"No row found features of {lookup['view']}. Check the ids in {lookup['key']!r}, and the times."
            warnings.warn(unmatched, stacklevel=3)
    rows.attrs[ID_ATTRIBUTE] = set_id
    rows.attrs[LOOKUPS_ATTRIBUTE] = manifest_lookups(description)
    return rows


def manifest_lookups(description: dict[str, Any]) -> list[dict[str, str]]:
    """Those by which a request finds what the set's rows found."""
    gap_ms = round(description["gap_seconds"] * 1000)
    gap = {"gap": f"{gap_ms}ms" if gap_ms % 1000 else f"{gap_ms // 1000}s"} if gap_ms else {}
    return [
        {"from": lookup["view"], "key": lookup["key"], "time": description["time"], **gap}
        for lookup in description["lookups"]
    ]


def typed(records: list[dict[str, Any]], columns: list[dict[str, str]]) -> pd.DataFrame:
    def column(name: str, kind: str) -> "pd.Series[Any]":
        values = [record[name] for record in records]
        if kind == "time":
            return pd.Series(pd.to_datetime(values, utc=True, format="ISO8601")).dt.as_unit("ms")
        return pd.Series(values, dtype=DTYPES[kind])

    return pd.DataFrame({each["name"]: column(each["name"], each["type"]) for each in columns})
