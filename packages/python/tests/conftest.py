"""Runs the tests against a Portent of their own, started from this checkout's build."""

import os
import re
import secrets
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from portent.client import Client

COMMAND = [shutil.which("node") or "node", str(Path(__file__).parents[3] / "bin" / "portent.js")]
START = pd.Timestamp("2024-03-01T00:00:00Z")
MOTORS, MINUTES = 20, 30


@pytest.fixture(scope="session")
def server(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Client]:
    """It asks for a key. The kit finds both through the environment."""
    key, project = secrets.token_hex(16), Path(__file__).with_name("portent.yaml")
    inherited = {
        name: value for name, value in os.environ.items() if not re.match("PORTENT_|DATABASE_URL|KAFKA_", name)
    }
    arguments = ["up", "--port", "0", "--project", str(project), "--data-dir", str(tmp_path_factory.mktemp("data"))]
    environment = {**inherited, "PORTENT_API_KEY": key, "PORTENT_LOG_LEVEL": "error"}
    with subprocess.Popen([*COMMAND, *arguments], env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            url = next(match[0] for line in process.stdout if (match := re.search(r"http:\S+$", line.strip())))
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("PORTENT_URL", url)
                patch.setenv("PORTENT_API_KEY", key)
                yield Client()
        finally:
            process.send_signal(signal.SIGINT)


@pytest.fixture(scope="session")
def rows() -> pd.DataFrame:
    """Simulated features, one of them large and one coarse, with a label that follows from them."""
    random = np.random.default_rng(1)
    count = MOTORS * MINUTES
    motors = np.arange(count) % MOTORS
    load = random.normal(size=count)
    table = pd.DataFrame(
        {
            "motor_id": [f"{motor:03}" for motor in motors],
            "at": START + pd.to_timedelta(np.arange(count) // MOTORS, unit="min"),
            "kind": np.where(motors % 2, "fan", "pump/é"),
            "volts": 11_000 + 40 * load + random.normal(0, 10, count),
            "amps": (12 + 2 * load + 8 * (motors % 2) + random.normal(0, 0.5, count)).round(1),
            "heat": 60 + 5 * load + random.normal(0, 2, count),
        }
    )
    return table.assign(failed=table["heat"] + random.normal(0, 2, count) > 66)


@pytest.fixture(scope="session")
def fleet(server: Client, rows: pd.DataFrame) -> Client:
    """The server, with `rows` as its features: each reading is a window of its own."""
    closing = rows.head(1).assign(at=START + pd.Timedelta(minutes=MINUTES))
    entities = rows[["motor_id", "kind"]].drop_duplicates().rename(columns={"motor_id": "entity_id"})
    post(server, "entities/motor", entities)
    post(server, "streams/power/readings", pd.concat([rows, closing]).drop(columns=["kind", "failed"]))
    deadline = time.monotonic() + 90
    while not server.call("status")["drained"]:
        assert time.monotonic() < deadline, "The readings did not drain"
        time.sleep(0.05)
    return server


def post(server: Client, path: str, table: pd.DataFrame) -> None:
    records = table.to_json(orient="records", date_format="iso", double_precision=15)
    server.call(*path.split("/"), body=("application/json", records.encode()))
