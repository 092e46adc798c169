// Measures what the cold-chain example finds in simulated fleets, and how often it raises a false alert.
//   npm run setup && npx tsx bench/detection-fleet.ts [--fleets 3] [--devices 200] [--seed 3001]
import { parseArgs } from 'node:util';
import { GAUGES } from '@portent/simulator';
import { type Outcome, runTrial, TRIAL_FAULTS } from '@portent/test/fleet-trial';

const { values } = parseArgs({
  options: {
    fleets: { type: 'string', default: '3' },
    devices: { type: 'string', default: '200' },
    seed: { type: 'string', default: '3001' },
  },
});
const [fleets, devices, seed] = [values.fleets, values.devices, values.seed].map(Number);
const devicesPerFault = GAUGES.length;
const faulty = devicesPerFault * TRIAL_FAULTS.length;
if (![fleets, devices, seed].every(Number.isInteger) || fleets < 1 || devices <= faulty) {
  console.error(`Expected whole numbers: one fleet at least, of over ${faulty} devices.`);
  process.exit(2);
}

const outcomes: Outcome[] = [];
for (let fleet = 0; fleet < fleets; fleet++) {
  console.error(`Fleet ${fleet + 1} of ${fleets}…`);
  outcomes.push(await runTrial({ seed: seed + fleet, devices, devicesPerFault, healthyHours: 48, faultyHours: 48 }));
}

function summary(hours: number[]): string {
  const found = hours.filter(Number.isFinite).sort((a, b) => a - b);
  const [least, median, most] = [0, found.length >> 1, -1].map((at) => found.at(at)?.toFixed(1));
  return `${found.length} of ${hours.length}${found.length > 0 ? `, after ${median} h (${least} to ${most})` : ''}`;
}

console.log(`${'Fault'.padEnd(28)}${'Alert that names the cause'.padEnd(42)}MEDIUM or above`);
for (const kind of TRIAL_FAULTS) {
  const own = outcomes.flatMap(({ faults }) => faults.filter((fault) => fault.kind === kind));
  const [alert, medium] = [own.map((fault) => fault.hoursToAlert), own.map((fault) => fault.hoursToMedium)];
  console.log(`${kind.padEnd(28)}${summary(alert).padEnd(42)}${summary(medium)}`);
}
const total = (pick: (outcome: Outcome) => number) => outcomes.reduce((sum, outcome) => sum + pick(outcome), 0);
const [any, medium] = [total(({ falseDays }) => falseDays.any), total(({ falseDays }) => falseDays.medium)];
console.log(
  `\nOf ${total(({ healthyDays }) => healthyDays)} healthy device-days, ${any} had an alert, and ${medium} one of MEDIUM or above.`,
);
