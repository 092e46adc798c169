"""Converts an estimator to an ONNX model with one input of features, and one value a row."""

from portent.convert.anomaly import convert
from portent.convert.graph import INPUT
from portent.convert.predictor import convert_predictor

__all__ = ["INPUT", "convert", "convert_predictor"]
