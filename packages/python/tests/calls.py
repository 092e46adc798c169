"""Asks a published version for its predictions, through Portent or from its files."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import portent
from portent.client import Client, json_body

# ONNX Runtime reports usage to its maker unless this is set before it loads.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
import onnxruntime


def invoke(server: Client, version: portent.Version, rows: pd.DataFrame) -> Any:
    records = rows.astype(object).where(rows.notna(), None).to_dict("records")
    body = json_body({"dataframe_records": json.loads(json.dumps(records, default=pd.Timestamp.isoformat))})
    answer = server.call("models", version.name, "invocations", query={"version": str(version.version)}, body=body)
    return np.array(answer["predictions"], dtype=float)


def manifest_of(server: Client, version: portent.Version) -> Any:
    return server.call("models", version.name, "versions", str(version.version))["manifest"]


def run_saved(manifest: Path, rows: pd.DataFrame) -> Any:
    """All columns of the output."""
    inputs = json.loads(manifest.read_text())["inputs"]
    feeds = {tensor: rows[names].to_numpy(object if tensor == "text" else float) for tensor, names in inputs.items()}
    return onnxruntime.InferenceSession(manifest.with_name("default.onnx")).run(None, feeds)[0]
