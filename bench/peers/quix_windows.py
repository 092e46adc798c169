"""The aggregates of view.json over 15-minute windows, in Quix Streams. Arguments: brokers, input topic, output topic."""

import json
import math
import os
import re
import sys
import time
from datetime import datetime
from pathlib import Path
from typing import Any

from quixstreams import Application  # type: ignore[import-not-found]

Row = dict[str, Any]

VIEW = json.loads(Path("view.json").read_text())
RANGES = {name: field.get("range", (0, 1)) for name, field in VIEW["fields"].items()}
AGGREGATES = {name: re.findall(r"\w+", formula) for name, formula in VIEW["aggregate"].items()}
SLOPED = {words[1] for words in AGGREGATES.values() if words[0] == "slope"}
RANKED = {words[1] for words in AGGREGATES.values() if words[0] == "percentile"}
WINDOW_MS = 900_000


def time_of(reading: Row, *_: object) -> int:
    return int(datetime.fromisoformat(reading["timestamp_device"]).timestamp() * 1000)


def add(state: Row, reading: Row) -> Row:
    """Keeps running sums in one reducer, since Quix has no deviation or slope and stores the state for each message."""
    minute = time_of(reading) % WINDOW_MS / 60_000
    for name, (low, high) in RANGES.items():
        value = reading[name]
        if value is None or not low <= value <= high:
            continue
        sums = state.get(name)
        if sums is None:
            sums = state[name] = [0, 0, 0, value, value] + ([0, 0, 0] if name in SLOPED else [])
        sums[0] += 1
        sums[1] += value
        sums[2] += value * value
        if value < sums[3]:
            sums[3] = value
        elif value > sums[4]:
            sums[4] = value
        if name in SLOPED:
            sums[5] += minute
            sums[6] += minute * minute
            sums[7] += minute * value
        if name in RANKED:
            state.setdefault(f"{name} values", []).append(value)
    return state


def aggregate(state: Row, kind: str, field: str, share: str = "") -> float | None:
    if field not in state:
        return None
    count, total, squares, least, most, *timed = state[field]
    if kind in ("mean", "fraction"):
        return float(total / count)
    if kind in ("min", "max"):
        return float(least if kind == "min" else most)
    if kind == "percentile":
        values = sorted(state[f"{field} values"])
        rank = (count - 1) * int(share) / 100
        below, above = values[math.floor(rank)], values[math.ceil(rank)]
        return float(below + (above - below) * (rank % 1))
    if count < 2:
        return None
    if kind == "std":
        return math.sqrt(max(0, squares - total * total / count) / (count - 1))
    minutes, minute_squares, products = timed
    return float((count * products - minutes * total) / (count * minute_squares - minutes * minutes))


def finish(window: Row) -> Row:
    return {"start": window["start"]} | {name: aggregate(window["value"], *words) for name, words in AGGREGATES.items()}


def main(brokers: str, source: str, output: str) -> None:
    has_begun = False

    def note_first(*_: object) -> None:
        nonlocal has_begun
        if not has_begun:
            has_begun = True
            print(f"first {time.time() * 1000:.0f}", flush=True)

    app = Application(
        broker_address=brokers,
        consumer_group=output,
        auto_offset_reset="earliest",
        state_dir=f"state-{os.getpid()}",
        on_message_processed=note_first,
        # So that a second process gets its partitions at once.
        consumer_extra_config={"heartbeat.interval.ms": 200},
        loglevel="WARNING",
    )
    readings = app.dataframe(app.topic(source, timestamp_extractor=time_of))
    windows = readings.tumbling_window(WINDOW_MS, grace_ms=30_000).reduce(add, lambda reading: add({}, reading))
    windows.final().apply(finish).to_topic(app.topic(output))
    # All processes begin together.
    print("ready", flush=True)
    sys.stdin.readline()
    app.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
