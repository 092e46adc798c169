import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { Cleaner } from '@portent/ingestion';
import { parseProject } from '@portent/project';
import { pausesAfter, RuleEvaluator, shortestPauseMs } from '@portent/rules';
import { mergeSpans } from '@portent/time';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DEPLOYMENTS_IF_LONG, deployEmbedded } from '../support/deployments.ts';
import { eventually, portent, scratchFolder } from '../support/portent.ts';
import { at } from '../support/small-project.ts';
import { readJsonLines } from '../support/tables.ts';
import { VirtualClock } from '../support/virtual-clock.ts';

const projectText = (interval, noData) => `
version: 1
name: test
entities: { unit: {} }
streams: { s: { entity: unit, key: id, time: at, interval: ${interval}, fields: { x: {} } } }
rules: { gone: { stream: s, no_data: ${noData}, severity: HIGH } }
`;

function projectFile(interval = '1m', noData = '10m') {
  const path = join(scratchFolder(), 'portent.yaml');
  writeFileSync(path, projectText(interval, noData));
  return path;
}

/** `who` names the units that report in a minute. */
function minutes(count, who) {
  return Array.from({ length: count }, (_, minute) =>
    [...who(minute)].map((id) => ({ id, at: at(minute), x: minute })),
  ).flat();
}

/** By the services' own parts, with a tick and a restart after each batch. Gives "unit event minute". */
function detections(readings, batchSize) {
  const project = parseProject(projectText('1m', '10m'));
  const stream = project.streams.get('s');
  const [pauses, found] = [[], []];
  let [saved, heardMs] = [undefined, null];
  for (let from = 0; from < readings.length; from += batchSize) {
    const cleaner = new Cleaner(stream, 1);
    for (const reading of readings.slice(from, from + batchSize)) cleaner.add(reading, Date.now());
    pauses.push(...pausesAfter(heardMs, heardMs ?? 0, cleaner.active, shortestPauseMs(stream)));
    heardMs = cleaner.watermarkMs;
    const evaluator = new RuleEvaluator(project, stream, () => ({}), saved);
    evaluator.noData.pauses = mergeSpans(pauses);
    found.push(
      ...cleaner.finish().flatMap(({ frame }) => evaluator.evaluate(frame).detections),
      ...evaluator.noData.sweep(heardMs),
    );
    saved = evaluator.save();
  }
  return found
    .map(({ entity_id, event, time_ms }) => `${entity_id} ${event} ${(time_ms - Date.parse(at(0))) / 60_000}`)
    .sort();
}

test.each([
  ['fires ten minutes after the last reading', (minute) => (minute <= 5 ? 'ab' : 'a'), ['b fired 15']],
  ['resolves with the next', (minute) => (minute <= 5 || minute >= 20 ? 'ab' : 'a'), ['b fired 15', 'b recovered 20']],
  ['lets a reading that comes just at the deadline win', (minute) => (minute % 10 === 0 ? 'ab' : 'a'), []],
  [
    'is held while the whole stream is silent',
    (minute) => (minute <= 5 || minute > 48 ? 'ab' : minute >= 40 ? 'a' : ''),
    [],
  ],
  ['and counts from its return', (minute) => (minute <= 5 ? 'ab' : minute >= 40 ? 'a' : ''), ['b fired 50']],
  ['fires on a sparse stream', (minute) => (minute === 0 ? 'ab' : minute % 8 === 0 ? 'a' : ''), ['b fired 16']],
])('a no-data rule %s', (_, who, expected) => {
  for (const batchSize of [1, 1000]) expect(detections(minutes(60, who), batchSize)).toEqual(expected);
});

test('whether a timer or a reading comes first, the same rules fire and resolve', () => {
  const stretches = fc.array(fc.tuple(fc.integer({ min: 1, max: 14 }), fc.subarray(['a', 'b', 'c'])), {
    maxLength: 10,
    size: 'max',
  });
  fc.assert(
    fc.property(stretches, fc.integer({ min: 2, max: 40 }), (parts, batchSize) => {
      const who = [...parts.flatMap(([length, units]) => Array(length).fill(units)), ['a', 'b', 'c']];
      const readings = minutes(who.length, (minute) => who[minute]);
      const found = detections(readings, 1);
      expect([detections(readings, batchSize), detections(readings, 10_000)]).toEqual([found, found]);
      const count = (event) => found.filter((text) => text.includes(event)).length;
      expect(count('recovered')).toBe(count('fired'));
    }),
    { seed: 9, numRuns: 60 },
  );
});

// b is away for a while, c stops for good, d stops too but is retired, and for an hour nothing comes at all.
const RECORDING = minutes(140, (minute) => {
  if (minute > 60 && minute < 120) return '';
  return `a${(minute > 5 && minute < 30) || (minute >= 120 && minute < 125) ? '' : 'b'}${minute <= 40 ? 'cd' : ''}`;
});
const EXPECTED = [
  { entity_id: 'b', first_detected_at: at(15), status: 'RESOLVED', resolved_at: at(30) },
  {
    entity_id: 'c',
    first_detected_at: at(50),
    status: 'OPEN',
    title: 'Gone on unit c',
    description: 'It has sent no reading to s for 10m, and one is due every 1m. Since 2024-03-01 00:40 UTC.',
  },
];
const byEntity = (alerts) => alerts.sort((a, b) => a.entity_id.localeCompare(b.entity_id));

test('a backtest finds the silences of a recording', async () => {
  const folder = scratchFolder();
  const rows = RECORDING.filter(({ id }) => id !== 'd').map((row) => Object.values(row).join());
  writeFileSync(join(folder, 'in.csv'), ['id,at,x', ...rows].join('\n'));
  await portent(['backtest', join(folder, 'in.csv'), '--project', projectFile(), '--out', folder]);
  expect(byEntity(readJsonLines(join(folder, 'alerts.jsonl')))).toMatchObject(EXPECTED);
});

describe.each(DEPLOYMENTS_IF_LONG)('$name', ({ deploy, isAvailable }) => {
  test.skipIf(!isAvailable)('so does a replay, though the rules lag and crash', async () => {
    const deployment = await deploy(projectFile());
    onTestFinished(() => deployment.stop());
    const send = (body) => deployment.server.client.call(ROUTES.sendReadings, { params: { stream: 's' }, body });
    const retire = (id) =>
      deployment.server.client.call(ROUTES.putEntity, { params: { entity: 'unit', id }, body: { retired: true } });
    await retire('d');
    await send(RECORDING.slice(0, 100));
    await deployment.crash('streaming-rules');
    await send(RECORDING.slice(100));
    await deployment.server.drained();
    const alerts = () => deployment.server.all(ROUTES.listAlerts, { query: { source: 'rule' } }).then(byEntity);
    expect(await alerts()).toMatchObject(EXPECTED);

    await retire('c');
    await send(minutes(155, (minute) => (minute >= 140 ? 'ab' : '')));
    await deployment.server.drained();
    expect((await alerts()).map(({ status }) => status)).toEqual(['RESOLVED', 'RESOLVED']);
  });
});

test('a restart reports no device as offline, though the first to reconnect brings a backlog', async () => {
  const clock = new VirtualClock();
  const deployment = await deployEmbedded(projectFile(), [], clock.environment);
  onTestFinished(() => deployment.stop());
  const startMs = clock.now();
  const send = async (ids, from, to = from) => {
    const body = Array.from({ length: to - from + 1 }, (_, index) =>
      [...ids].map((id) => ({ id, at: startMs + (from + index) * 60_000, x: 1 })),
    );
    await deployment.server.client.call(ROUTES.sendReadings, { params: { stream: 's' }, body: body.flat() });
    await deployment.server.drained();
  };
  const alerts = async () =>
    (await deployment.server.all(ROUTES.listAlerts)).map(
      ({ rule, entity_id, status }) => `${rule} ${entity_id} ${status}`,
    );
  await send('abc', 0);
  await deployment.kill('ingest');
  await clock.advance('1h');
  await deployment.revive('ingest');
  await send('a', 1, 60);
  expect(await alerts()).toEqual([]);

  for (let minute = 61; minute <= 73; minute += 3) {
    await clock.advance('3m');
    await send('ab', minute, minute + 2);
  }
  expect(await alerts()).toEqual(['gone c OPEN']);

  // With the whole stream silent there is one alert, and not one for each device.
  await eventually('the stream to be missed', async () => {
    await clock.advance('4m');
    return (await alerts()).length > 1;
  });
  const minute = Math.floor((clock.now() - startMs) / 60_000);
  expect(await alerts()).toEqual(['silent_stream s OPEN', 'gone c OPEN']);
  await send('a', minute);
  await eventually('the stream to be back', async () => (await alerts())[0] === 'silent_stream s RESOLVED');
  expect(await alerts()).toHaveLength(2);
});
