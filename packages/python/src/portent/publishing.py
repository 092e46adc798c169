import getpass
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Unpack

import pandas as pd

from portent.bundle import bundle
from portent.client import Client, form_body, json_body
from portent.errors import PortentError
from portent.options import Options


@dataclass(frozen=True)
class Version:
    name: str
    version: int
    stage: str
    canary: dict[str, Any] | None = None
    """The report of the gates, where a release had to pass them."""


def publish(
    estimator: Any,
    name: str,
    data: pd.DataFrame,
    *,
    stage: Literal["draft", "staging", "release"] = "draft",
    reason: str | None = None,
    force: bool = False,
    url: str | None = None,
    api_key: str | None = None,
    **options: Unpack[Options],
) -> Version:
    """Makes a fitted estimator the next version of the model `name`, and moves it to `stage`.

    `data` holds the rows that it was trained on, or normal rows like them. They give the version its examples and its
    profile, and calibrate an anomaly score. With `task` "regression" or "classification", the version gives the
    estimator's own predictions. A release that the gates block raises `PortentError`, and leaves a draft.
    """
    if stage not in ("draft", "staging", "release"):
        raise PortentError(f"Expected the stage 'draft', 'staging' or 'release', not {stage!r}.")
    if stage == "draft" and (force or reason):
        raise PortentError("`reason` and `force` belong to a change of stage. Add stage='release'.")
    if force and not reason:
        raise PortentError("A forced release needs a `reason`.")
    client = Client(url, api_key)
    made = bundle(estimator, data, options)
    if options.get("task", "anomaly") == "anomaly":
        check_view(client, name, made.view)
    number = client.call("models", name, "versions", query={"actor": actor()}, body=form_body(made.parts))["version"]
    if stage == "draft":
        return Version(name, number, stage)

    promotion = json_body({"stage": stage, "force": force, "reason": reason, "actor": actor()})
    try:
        promoted = client.call("models", name, "versions", str(number), "promote", body=promotion)
    except PortentError as error:
        error.details["version"] = number
        error.add_note(f"The upload itself succeeded, as version {number} of {name}.")
        raise
    return Version(name, number, promoted["stage"], promoted["canary"])


def save(estimator: Any, folder: str | os.PathLike[str], data: pd.DataFrame, **options: Unpack[Options]) -> Path:
    """Writes what `publish` would upload. Gives the manifest's path, for `portent models push` or `initial`."""
    return bundle(estimator, data, options).write(Path(folder))


def check_view(client: Client, name: str, trained_on: str | None) -> None:
    """Views often share the names of their features, so Portent itself cannot see that a model is of another."""
    try:
        scored = client.call("models", name)["features"]
    except PortentError as error:
        if error.status != 404:
            raise
        scored = None
    if scored is None:
        warnings.warn(
            f"The project has no model {name!r}, so nothing will run it until one is added. Under `models`, write "
            f'`{name}: {{ features: {trained_on or "VIEW"}, schedule: every window }}`, and run "portent apply".',
            stacklevel=3,
        )
    elif trained_on not in (None, scored):
        raise PortentError(f"{name} scores the view {scored}, but the estimator was fitted on {trained_on}.")


def actor() -> str | None:
    try:
        return os.environ.get("PORTENT_ACTOR") or getpass.getuser()
    except (KeyError, OSError):
        # A container's user may have no name.
        return None
