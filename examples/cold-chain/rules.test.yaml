# Run with: portent test
# Readings come one interval apart, from 0s on. `fires` lists the times at which the rule begins to fire.
version: 1
tests:
  - name: 40 A does not fire, and 40.1 A does
    rule: compressor_overload
    readings:
      - values: { current_compressor: 40 }
      - values: { current_compressor: 40.1 }
    fires: [1m]
  - name: 55 A fires although it is out of range
    rule: compressor_overload
    readings:
      - values: { current_compressor: 55 }
    fires: [0s]
  - name: a cohort's limit replaces the default
    rule: compressor_overload
    attributes: { unit_type: walk_in_freezer }
    readings:
      - values: { current_compressor: 45 }
      - values: { current_compressor: 45.1 }
    fires: [1m]
  - name: a device's own limit replaces its cohort's
    rule: compressor_overload
    attributes: { unit_type: walk_in_freezer, max_current: 20 }
    readings:
      - values: { current_compressor: 20 }
      - values: { current_compressor: 21 }
    fires: [1m]

  # Within its own mean, 9.1 would raise the limit to 9.59.
  - name: the spike is not part of its own mean
    rule: vibration_spike
    readings:
      - { values: { vibration_compressor: 3 }, repeat: 30 }
      - values: { vibration_compressor: 9.1 }
    fires: [30m]
  - name: three times the mean does not fire
    rule: vibration_spike
    readings:
      - { values: { vibration_compressor: 3 }, repeat: 30 }
      - values: { vibration_compressor: 9 }
    fires: []
  - name: it is silent until there are 30 readings
    rule: vibration_spike
    readings:
      - { values: { vibration_compressor: 3 }, repeat: 29 }
      - values: { vibration_compressor: 50 }
    fires: []
  - name: the mean forgets what is over a day old
    rule: vibration_spike
    readings:
      - { values: { vibration_compressor: 30 }, repeat: 600 }
      - { values: { vibration_compressor: 3 }, repeat: 1560 }
      - values: { vibration_compressor: 9.1 }
    fires: [36h]

  - name: a fall of over 30% within five minutes fires
    rule: pressure_loss
    readings:
      - { values: { pressure_low_side: 200 }, to: { pressure_low_side: 135 }, repeat: 6 }
    fires: [5m]
  - name: the same fall over an hour does not
    rule: pressure_loss
    readings:
      - { values: { pressure_low_side: 200 }, to: { pressure_low_side: 135 }, repeat: 61 }
    fires: []
  - name: a fall out of the valid range fires
    rule: pressure_loss
    readings:
      - values: { pressure_low_side: 200 }
      - values: { pressure_low_side: 10 }
    fires: [1m]

  - name: three fast rises running fire
    rule: cooling_loss
    readings:
      - {
          values: { temperature_evaporator: -25, defrost_cycle: false },
          to: { temperature_evaporator: -16 },
          repeat: 4,
        }
    fires: [3m]
  - name: not in a defrost cycle
    rule: cooling_loss
    readings:
      - { values: { temperature_evaporator: -25, defrost_cycle: true }, to: { temperature_evaporator: 2 }, repeat: 10 }
    fires: []
  - name: two rises and a fall do not fire
    rule: cooling_loss
    readings:
      - {
          values: { temperature_evaporator: -25, defrost_cycle: false },
          to: { temperature_evaporator: -19 },
          repeat: 3,
        }
      - {
          values: { temperature_evaporator: -20, defrost_cycle: false },
          to: { temperature_evaporator: -14 },
          repeat: 3,
        }
    fires: []
  - name: a missing temperature neither counts nor starts the count again
    rule: cooling_loss
    readings:
      - {
          values: { temperature_evaporator: -25, defrost_cycle: false },
          to: { temperature_evaporator: -19 },
          repeat: 3,
        }
      - values: { defrost_cycle: false }
      - values: { temperature_evaporator: -13, defrost_cycle: false }
    fires: [4m]
  - name: a gap starts the count again
    rule: cooling_loss
    readings:
      - {
          values: { temperature_evaporator: -25, defrost_cycle: false },
          to: { temperature_evaporator: -19 },
          repeat: 3,
        }
      - { values: { temperature_evaporator: -7, defrost_cycle: false }, after: 4m }
    fires: []

  - name: a sensor that repeats itself 45 times fires
    rule: stuck_sensor
    readings:
      - { values: { humidity: 41.5, superheat: 5 }, to: { superheat: 10 }, repeat: 50 }
    fires: [46m]
  - name: a door that stays shut is not a stuck sensor
    rule: stuck_sensor
    readings:
      - { values: { door_open_close: false, superheat: 5 }, to: { superheat: 10 }, repeat: 100 }
    fires: []

  - name: losing every other reading fires
    rule: reading_gaps
    every: 2m
    readings:
      - { values: { humidity: 40 }, repeat: 30 }
    fires: [38m]
  - name: one long silence does not
    rule: reading_gaps
    readings:
      - { values: { humidity: 40 }, repeat: 10 }
      - { values: { humidity: 40 }, after: 90m }
      - { values: { humidity: 40 }, repeat: 10 }
    fires: []

  - name: five values out of range within an hour fire
    rule: sensor_out_of_range
    every: 10m
    readings:
      - { values: { humidity: 140, superheat: 8 }, repeat: 6 }
    fires: [50m]
  - name: the same over two hours does not
    rule: sensor_out_of_range
    every: 20m
    readings:
      - { values: { humidity: 140, superheat: 8 }, repeat: 6 }
    fires: []

  - name: half an hour without a reading fires
    rule: gone_silent
    readings:
      - { values: { humidity: 40 }, repeat: 10 }
      - { values: { humidity: 40 }, after: 29m }
      - { values: { humidity: 40 }, after: 90m }
    fires: [68m]
