# Run with: portent test
version: 1
tests:
  # Twenty payments from 900 to 1,100 have the mean 1,000 and the deviation 62.3.
  - name: a payment just over three deviations above the mean fires
    rule: unusual_payment
    every: 1d
    readings:
      - { values: { amount: 900 }, to: { amount: 1100 }, repeat: 20 }
      - { values: { amount: 1190 } }
    fires: [20d]
  - name: one just under three deviations does not
    rule: unusual_payment
    every: 1d
    readings:
      - { values: { amount: 900 }, to: { amount: 1100 }, repeat: 20 }
      - { values: { amount: 1185 } }
    fires: []
  - name: a payment far below the mean fires
    rule: unusual_payment
    every: 1d
    readings:
      - { values: { amount: 900 }, to: { amount: 1100 }, repeat: 20 }
      - { values: { amount: 100 } }
    fires: [20d]
  - name: nineteen payments are too short a history
    rule: unusual_payment
    every: 1d
    readings:
      - { values: { amount: 900 }, to: { amount: 1100 }, repeat: 19 }
      - { values: { amount: 9000 } }
    fires: []
  - name: after equal payments, a small rise does not fire and a large one does
    rule: unusual_payment
    every: 1d
    readings:
      - { values: { amount: 1000 }, repeat: 25 }
      - { values: { amount: 1010 } }
      - { values: { amount: 2000 } }
    fires: [26d]
  # No model runs here: each reading gives the prediction itself.
  - name: a student's risk fires once it is over 0.35
    rule: student_at_risk
    every: 1w
    readings:
      - { values: { mark: 55, prediction: 0.2 } }
      - { values: { mark: 30, prediction: 0.35 } }
      - { values: { missed: 1, prediction: 0.5 } }
    fires: [2w]
