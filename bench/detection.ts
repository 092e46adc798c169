// Measures the built-in detector on public recordings and on simulated sensors.
//   PORTENT_TEST_DATA=DIR npx tsx bench/detection.ts [--vary]
import { join } from 'node:path';
import { TUNING } from '@portent/detectors';
import { PROTOCOLS } from './detection/protocols.ts';
import { type Recording, readRecordings } from './detection/recordings.ts';
import { measureWander } from './detection/wander.ts';

const data = process.env.PORTENT_TEST_DATA;
if (!data) {
  console.error(`Set PORTENT_TEST_DATA to a folder whose "datasets" holds ${Object.keys(PROTOCOLS).join(', ')}.`);
  process.exit(2);
}

const sets: { name: string; folder: string; recordings: Recording[] }[] = [];
for (const name of Object.keys(PROTOCOLS)) {
  const folder = join(data, 'datasets', name);
  sets.push({ name, folder, recordings: await readRecordings(folder) });
}

function print(heading: string): void {
  console.log(heading);
  for (const { name, folder, recordings } of sets)
    console.log(`  ${name.padEnd(20)}${PROTOCOLS[name](recordings, folder)}`);
}

print('Defaults');
if (process.argv.includes('--vary')) {
  for (const name of Object.keys(TUNING) as (keyof typeof TUNING)[]) {
    const usual = TUNING[name];
    for (const factor of [2 / 3, 4 / 3]) {
      TUNING[name] = usual * factor;
      print(`${name} ${TUNING[name].toFixed(2)}`);
    }
    TUNING[name] = usual;
  }
}
console.log(`\n${measureWander().join('\n')}`);
