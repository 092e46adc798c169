"""Turns fitted estimators and their data into the files of one model version."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from portent.anomaly import anomaly_contents
from portent.contents import MODEL_FILE, Contents, Part
from portent.errors import PortentError
from portent.online import online_contents
from portent.options import Options, check
from portent.training_sets import ID_ATTRIBUTE

MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Bundle:
    view: str | None
    parts: list[Part]

    def write(self, folder: Path) -> Path:
        """Gives the manifest's path."""
        folder.mkdir(parents=True, exist_ok=True)
        for _, name, content in self.parts:
            (folder / name).write_bytes(content)
        return folder / MANIFEST


def bundle(estimator: Any, data: pd.DataFrame, options: Options) -> Bundle:
    check(options)
    if not isinstance(data, pd.DataFrame):
        raise PortentError(f"Expected the training rows as a DataFrame, not {type(data).__name__}.")
    task = options.get("task", "anomaly")
    made = (anomaly_contents if task == "anomaly" else online_contents)(estimator, data, options)
    if ID_ATTRIBUTE in data.attrs:
        options = {"training_set": data.attrs[ID_ATTRIBUTE], **options}
    return bundle_of(made, parameters_of(estimator, options.get("parameters", {})), options)


def bundle_of(made: Contents, parameters: Mapping[str, Any], options: Options) -> Bundle:
    attachments = [("attachment", Path(path).name, read(Path(path))) for path in options.get("attachments", [])]
    metrics = {**made.metrics, **{name: float(value) for name, value in options.get("metrics", {}).items()}}
    manifest = {
        "file": MODEL_FILE,
        "description": options.get("description"),
        "task": options.get("task", "anomaly"),
        **made.manifest,
        "examples": "examples.json",
        "profile": "profile.json",
        "attachments": [name for _, name, _ in attachments] or None,
        "parameters": parameters,
        "metrics": metrics or None,
        "training_set": options.get("training_set"),
    }
    parts = [
        *made.models,
        ("manifest", MANIFEST, to_json({key: value for key, value in manifest.items() if value is not None}, 2)),
        ("examples", "examples.json", to_json({"version": 1, "rows": made.examples})),
        ("profile", "profile.json", to_json(made.profile)),
        *attachments,
    ]
    names = [name for _, name, _ in parts]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise PortentError(f"Two of the version's files are named {repeated!r}. Rename the attachment.")
    return Bundle(made.view, parts)


def parameters_of(estimator: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    final = estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator
    own = estimator.get_params() if hasattr(estimator, "get_params") else {}
    settings = {name: value for name, value in own.items() if np.isscalar(value) or isinstance(value, tuple)}
    return {name: scalar(value) for name, value in {"estimator": type(final).__name__, **settings, **given}.items()}


def scalar(value: object) -> str | float:
    plain = value.item() if isinstance(value, np.generic) else value
    return plain if isinstance(plain, int | float) and math.isfinite(plain) else str(plain)


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise PortentError(f"Cannot read the attachment {path}: {error.strerror}.") from None


def to_json(content: object, indent: int | None = None) -> bytes:
    separators = None if indent else (",", ":")
    return f"{json.dumps(content, indent=indent, separators=separators, allow_nan=False)}\n".encode()
