"""Fits the model of `portent train`, which runs this package as a program. It is no public interface."""
