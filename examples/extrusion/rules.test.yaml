# Run with: portent test
# No model runs here: each reading gives the predicted diameter itself.
version: 1
tests:
  - name: a thin cable fires after a minute
    rule: diameter_out_of_tolerance
    readings:
      - { values: { line_speed: 120, diameter: 3.2 }, repeat: 3 }
      - { values: { line_speed: 145, diameter: 3.05 }, repeat: 9 }
    fires: [90s]
  - name: half a minute of thick cable does not fire
    rule: diameter_out_of_tolerance
    readings:
      - { values: { line_speed: 100, diameter: 3.4 }, repeat: 4 }
      - { values: { line_speed: 120, diameter: 3.2 }, repeat: 9 }
    fires: []
  - name: a line is held to its own target
    rule: diameter_out_of_tolerance
    attributes: { target_diameter: 3.4 }
    readings:
      - { values: { line_speed: 120, diameter: 3.2 }, repeat: 9 }
    fires: [1m]
  - name: a stopped line has no diameter, and does not fire
    rule: diameter_out_of_tolerance
    readings:
      - { values: { line_speed: 0 }, repeat: 30 }
    fires: []
