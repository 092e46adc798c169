"""Converts estimators to ONNX models that take rows of features, and give a value for each."""

from portent.convert.anomaly import convert
from portent.convert.graph import INPUT, OUTPUT, TEXT_INPUT
from portent.convert.predictor import Predictor, convert_predictor
from portent.convert.transformers import last_estimator

__all__ = ["INPUT", "OUTPUT", "TEXT_INPUT", "Predictor", "convert", "convert_predictor", "last_estimator"]
