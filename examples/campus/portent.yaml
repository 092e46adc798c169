# A simulated university: who may withdraw, what each account will spend, and how much each department will publish.
version: 1
name: campus

entities:
  student:
    attributes:
      faculty: { type: string }
      entry_age: { type: number }
  account: {}
  department: {}

streams:
  # One reading for each piece of work that was due. Missed work has no mark.
  coursework:
    entity: student
    key: student_id
    time: time
    fields:
      mark: { range: [0, 100] }
      days_late: {}
      missed: { range: [0, 1] }
  payments:
    entity: account
    key: account_id
    time: time
    fields:
      amount: { unit: EUR }
    # These look back over history too. In the rule itself, they would see only live payments.
    calculated:
      earlier_payments: count(amount, 90d)
      usual: mean(amount, 90d)
      # Where all payments were alike, a cent more would otherwise fire.
      deviation: max(std(amount, 90d), 0.01 * abs(usual))

tables:
  records:
    entity: student
    key: student_id
    time: time
    fields:
      status: { type: string }
      year: {}
      fees: { type: string }
      failed_modules: {}
  budgets:
    entity: account
    key: account_id
    time: time
    fields:
      monthly: { unit: EUR }
      committed: { unit: EUR }
  research:
    entity: department
    key: department_id
    time: time
    fields:
      researchers: {}
      under_review: {}
      papers_12m: {}

features:
  work_4w:
    stream: coursework
    window: 4w
    step: 1d
    aggregate:
      mean_mark: mean(mark)
      missed: sum(missed)
      days_late: sum(days_late)
  paid_90d:
    stream: payments
    window: 90d
    step: 1d
    aggregate:
      total: sum(amount)

# train/train.py made them all from simulated data.
models:
  dropout:
    entity: student
    schedule: "0 2 * * *"
    where: records.status == "enrolled"
    initial: models/dropout/manifest.json
  # With only 24 accounts and departments, the canary must do with few rows.
  spend_3m: { entity: account, schedule: "0 2 * * *", canary: { min_rows: 20 }, initial: models/spend_3m/manifest.json }
  spend_6m: { entity: account, schedule: "0 2 * * *", canary: { min_rows: 20 }, initial: models/spend_6m/manifest.json }
  publications:
    entity: department
    schedule: "0 2 * * *"
    canary: { min_rows: 20 }
    initial: models/publications/manifest.json
  # The same risk as dropout, without waiting for the night.
  dropout_now: { stream: coursework, initial: models/dropout_now/manifest.json }

rules:
  student_at_risk:
    model: dropout_now
    when: prediction > 0.35
    severity: MEDIUM
    description: After this coursework, the student has a high risk of withdrawing within 90 days.
  unusual_payment:
    stream: payments
    # A few payments say little about an account.
    when: earlier_payments >= 20 and abs(amount - usual) > 3 * deviation
    severity: HIGH
    description: The payment is more than three deviations from the account's last 90 days.

# Training takes years of history.
retention:
  readings: forever
  features: forever
