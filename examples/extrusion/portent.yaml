# Lines that coat a wire with insulation. Only the lab measures the cable's diameter, so a soft sensor predicts it.
version: 1
name: extrusion

entities:
  line:
    attributes:
      target_diameter: { type: number, default: 3.2 }
      tolerance: { type: number, default: 0.12 }

streams:
  line:
    entity: line
    key: line_id
    time: time
    interval: 10s
    fields:
      line_speed: { unit: m/min, range: [0, 400] }
      screw_speed: { unit: rpm, range: [0, 150] }
      melt_temperature: { unit: °C, range: [0, 350] }
      melt_pressure: { unit: bar, range: [0, 700] }
    calculated:
      running: line_speed > 5
      # The model knows only running lines, so no stop may lie in what it sees.
      settled: running and min(line_speed, 6m) > 5
      turns_per_metre: screw_speed / line_speed
      deviation: diameter - line.target_diameter
    predicted:
      diameter:
        model: diameter
        unit: mm
        # The melt takes a minute from the thermocouple to the die.
        inputs: [turns_per_metre, line_speed, melt_pressure, { field: melt_temperature, shift: 60s }]
        window: 300s
        step: 10s
        where: settled

features:
  line_15m:
    stream: line
    window: 15m
    aggregate:
      uptime: fraction(running)
      diameter_mean: mean(diameter)
      diameter_min: min(diameter)
      diameter_std: std(diameter)

rules:
  diameter_out_of_tolerance:
    stream: line
    when: abs(deviation) > line.tolerance
    for: 1m
    severity: HIGH
    description: The predicted diameter is out of tolerance.

labels:
  lab:
    entity: line
    key: line_id
    time: sampled_at
    fields:
      diameter: { unit: mm }

models:
  # Trained on simulated lines, by train/train.py.
  diameter: { initial: models/diameter.onnx }
