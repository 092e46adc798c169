import { expect, test } from 'vitest';
import { runTrial, TRIAL_FAULTS } from '../support/fleet-trial.ts';

// The example's models were trained on seed 100.
test('after a day of learning, the example names the cause of each slow fault, and notifies of no healthy unit', async () => {
  const { faults, falseDays } = await runTrial({
    seed: 41,
    devices: 30,
    devicesPerFault: 1,
    healthyHours: 25,
    faultyHours: 36,
  });
  const found = faults.filter(({ hoursToAlert }) => Number.isFinite(hoursToAlert));
  expect(found.map(({ kind }) => kind)).toEqual(TRIAL_FAULTS);
  expect(falseDays.medium).toBe(0);
}, 120_000);
