import { once } from 'node:events';
import type { ReadingBatch, ReadingFile, Sensor } from '@portent/files';
import type { Overview } from '@portent/offline/overview';
import { alignColumns } from '@portent/terminal';
import { formatDuration, isoTime } from '@portent/time';
import type { Parent } from '../flags.ts';
import { readOptions, withReadFlags } from '../read-flags.ts';

const MAX_LISTED_ENTITIES = 5;

export function addRead(program: Parent): void {
  const command = program
    .command('read')
    .description('Show how a sensor file is understood')
    .argument('<file>', 'a sensor export')
    .option('--json', 'print every reading as a line of {entity_id, time, values}');
  withReadFlags(command).action(async (path, flags) => {
    const { openReported, overviewOf } = await import('@portent/offline/overview');
    const { file, batches } = await openReported(path, readOptions(flags));
    if (!flags.json) return console.log(describe(file, await overviewOf(file.sensors, batches)));
    for await (const batch of batches) {
      if (!process.stdout.write(jsonLines(batch, file.sensors))) await once(process.stdout, 'drain');
    }
  });
}

export function jsonLines({ entityIds, times, values }: ReadingBatch, sensors: Sensor[]): string {
  const keys = sensors.map(({ name }, at) => `${at > 0 ? ',' : ''}${JSON.stringify(name)}:`);
  let text = '';
  for (let row = 0; row < times.length; row++) {
    text += `{"entity_id":${JSON.stringify(entityIds[row])},"time":"${isoTime(times[row])}","values":{`;
    for (let column = 0; column < sensors.length; column++) {
      const value = values[row * sensors.length + column];
      text += keys[column] + (Number.isNaN(value) ? 'null' : sensors[column].type === 'boolean' ? value !== 0 : value);
    }
    text += '}}\n';
  }
  return text;
}

export function describe(file: ReadingFile, overview: Overview): string {
  const { readingCount, entityIds, firstMs, lastMs, stepMs, isRegular, stepsBack, sensors } = overview;
  const count = (amount: number) => amount.toLocaleString('en');
  const more = entityIds.length > MAX_LISTED_ENTITIES ? ', …' : '';
  const pace =
    stepMs === undefined
      ? ''
      : isRegular
        ? `, every ${formatDuration(stepMs)}`
        : `, at uneven steps of about ${formatDuration(stepMs)}`;
  const facts = [
    ['Format', file.format],
    ['Readings', count(readingCount) + pace],
    ['From', isoTime(firstMs)],
    ['To', isoTime(lastMs)],
    ['Entities', `${count(entityIds.length)} (${entityIds.slice(0, MAX_LISTED_ENTITIES).join(', ')}${more})`],
  ];
  if (stepsBack > 0) facts.push(['Out of order', count(stepsBack)]);
  const rows = sensors.map(({ name, unit, type, count: filled, min, max }) => {
    const shown = (value: number) => (filled === 0 ? '' : String(type === 'boolean' ? value !== 0 : value));
    return [name, unit ?? '', count(readingCount - filled), shown(min), shown(max)];
  });
  return `${alignColumns(facts)}\n\n${alignColumns([['Sensor', 'Unit', 'Missing', 'Lowest', 'Highest'], ...rows])}`;
}
