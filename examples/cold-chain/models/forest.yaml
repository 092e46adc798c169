# Written by train/train_forest.py from 48000 healthy windows.
file: forest.onnx
task: anomaly
inputs:
  features:
    - temp_evaporator_mean
    - pressure_low_mean
    - pressure_ratio
    - current_compressor_max
    - vibration_compressor_mean
    - vibration_compressor_p95
output:
  name: isolation
  # The median healthy window scores 0.1, and 99.9% of them score under 0.5.
  score: clamp(0.1 + 5.8667 * (value - 0.3337), 0, 1)
threshold: 0.7
