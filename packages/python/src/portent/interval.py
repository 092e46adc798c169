"""A regression's interval: from its errors on held-out rows, or from two quantile regressors."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from portent.contents import across_range
from portent.convert import OUTPUT, Predictor, last_estimator
from portent.errors import PortentError
from portent.options import DEFAULT_LEVEL, Options

MAX_RESIDUALS = 2000


def interval_of(predictor: Predictor, rows: pd.DataFrame, options: Options) -> dict[str, Any] | None:
    level = float(options.get("level", DEFAULT_LEVEL))
    if "held_out" in options:
        ends: dict[str, Any] = {"residuals": residuals(predictor, rows, *options["held_out"], level)}
    elif "bounds" in options:
        check_bounds(options["bounds"], predictor.values, level)
        ends = {"lower": {"name": OUTPUT, "column": 1}, "upper": {"name": OUTPUT, "column": 2}}
    else:
        return None
    return {"level": level, **ends, **({"floor": float(options["floor"])} if "floor" in options else {})}


def residuals(
    predictor: Predictor, trained_on: pd.DataFrame, held_out: pd.DataFrame, actual: ArrayLike, level: float
) -> list[float]:
    try:
        truth = pd.Series(np.ravel(actual)).to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise PortentError("Expected the actual values of `held_out` to be numbers.") from None
    if len(truth) != len(held_out):
        raise PortentError(f"`held_out` has {len(held_out)} rows and {len(truth)} actual values. Give one a row.")
    # The quotient for 0.8 comes out a little above 9.
    fewest = math.ceil((1 + level) / (1 - level) - 1e-9)
    if len(truth) < fewest:
        raise PortentError(
            f"A level of {level} needs {fewest} held-out rows or more, not {len(truth)}. Add rows, or lower `level`."
        )
    try:
        rows = predictor.inputs.of(held_out)
        errors = truth - predictor.predict(rows)[:, 0]
    except PortentError as error:
        raise PortentError(f"For `held_out`: {error}") from error
    if are_among(rows, trained_on):
        raise PortentError(
            "The rows of `held_out` are rows of `data`, and errors on training rows make the interval too narrow. "
            "Keep some rows out of fitting and out of `data`, and pass those."
        )
    if unknown := int((~np.isfinite(errors)).sum()):
        raise PortentError(
            f"{unknown} rows of `held_out` have no actual value, or a null that the estimator cannot take. "
            "Drop those rows, or fill them as `defaults` will."
        )
    return [float(error) for error in errors[across_range(errors, MAX_RESIDUALS)]]


def are_among(rows: pd.DataFrame, trained_on: pd.DataFrame) -> bool:
    """Where inputs have few values, new rows repeat old ones too: about as often as old ones repeat each other."""
    new, old = (pd.util.hash_pandas_object(each, index=False) for each in (rows, trained_on))
    if len(new) == len(old) and np.array_equal(np.sort(new), np.sort(old)):
        return True
    found, by_chance = new.isin(old).mean(), old.duplicated(keep=False).mean()
    noise = math.sqrt(by_chance * (1 - by_chance) / len(new))
    return bool(found - by_chance > max((1 - by_chance) / 2, 4 * noise))


def check_bounds(bounds: tuple[Any, Any], values: NDArray[np.float64], level: float) -> None:
    # Quantiles that were fitted apart cross on a few rows.
    if (values[:, 1] > values[:, 2]).sum() >= (values[:, 1] < values[:, 2]).sum():
        raise PortentError("The first of `bounds` is not below the second on most rows. Pass (lower, upper).")
    low, high = (quantile_of(last_estimator(bound)) for bound in bounds)
    if low is not None and high is not None and not math.isclose(high - low, level, abs_tol=1e-6):
        raise PortentError(
            f"`bounds` were fitted for the quantiles {low:g} and {high:g}, and `level` is {level:g}. "
            f"Pass level={high - low:g}, or fit them for {(1 - level) / 2:g} and {(1 + level) / 2:g}."
        )


def quantile_of(estimator: Any) -> float | None:
    """None where its settings do not say."""
    settings = estimator.get_params() if hasattr(estimator, "get_params") else getattr(estimator, "params", {})
    if "quantile" not in str(settings.get("loss", settings.get("objective", "quantile"))):
        return None
    names = ["quantile", "quantile_alpha", *(["alpha"] if settings.keys() & {"loss", "objective"} else [])]
    return next((float(settings[name]) for name in names if isinstance(settings.get(name), float)), None)
