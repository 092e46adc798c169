import { once } from 'node:events';
import type { ReadingBatch, ReadingFile, ReadOptions, Sensor } from '@portent/files';
import { type Overview, openReported, overviewOf } from '@portent/offline/overview';
import { plainText } from '@portent/text';
import { formatDuration, isoTime } from '@portent/time';

const MAX_LISTED_ENTITIES = 5;

export async function runRead(path: string, options: { json: boolean; read: ReadOptions }): Promise<void> {
  const { file, batches } = await openReported(path, options.read);
  if (!options.json) return console.log(describe(file, await overviewOf(file.sensors, batches)));
  for await (const batch of batches) {
    if (!process.stdout.write(jsonLines(batch, file.sensors))) await once(process.stdout, 'drain');
  }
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
  return `${aligned(facts)}\n\n${aligned([['Sensor', 'Unit', 'Missing', 'Lowest', 'Highest'], ...rows])}`;
}

function aligned(table: string[][]): string {
  const rows = table.map((row) => row.map((cell) => plainText(cell)));
  const widths = rows[0].map((_, at) => Math.max(...rows.map((row) => row[at].length)));
  return rows
    .map((row) =>
      row
        .map((cell, at) => cell.padEnd(widths[at]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
