"""Fetches training sets from Portent, and publishes scikit-learn, XGBoost and LightGBM models to it."""

from portent.errors import PortentError
from portent.options import Options
from portent.publishing import Version, publish, save
from portent.training_sets import training_set

__all__ = ["Options", "PortentError", "Version", "publish", "save", "training_set"]
