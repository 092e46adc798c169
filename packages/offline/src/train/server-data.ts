// What training takes from a running Portent.
import type { Client } from '@portent/client';
import { ARRIVAL_TIME, MAX_PAGE_SIZE, ROUTES } from '@portent/contracts';
import { type FailureRow, LineWriter } from '@portent/files';
import type { Stream } from '@portent/project';
import type { Progress } from '@portent/terminal';
import { stringify } from 'yaml';

const PAGE = { limit: MAX_PAGE_SIZE };

/** A project with the server's streams. The API gives no project's file, because that may name secrets. */
export async function projectTextOf(client: Client): Promise<string> {
  const { name, entities, streams } = await client.call(ROUTES.getProject);
  const sections = streams.map(({ name, time, interval, fields, ...rest }) => {
    const measured = fields.flatMap(({ name, column, type, unit, range }) =>
      column === undefined ? [] : [[name, { from: column, type, unit, range }]],
    );
    const times = { time: time === ARRIVAL_TIME ? undefined : time, interval: interval ?? undefined };
    return [name, { ...rest, ...times, fields: Object.fromEntries(measured) }];
  });
  const kinds = Object.fromEntries(entities.map((kind) => [kind.name, {}]));
  return stringify({ version: 1, name, entities: kinds, streams: Object.fromEntries(sections) });
}

export async function failuresOf(client: Client, { entity }: Stream): Promise<FailureRow[]> {
  const failures: FailureRow[] = [];
  for await (const { entity_id, time, end, cause } of client.list(ROUTES.listFailures, {
    query: { entity: entity.name, ...PAGE },
  }))
    failures.push({ entityId: entity_id, timeMs: Date.parse(time), endMs: end ? Date.parse(end) : null, cause });
  return failures;
}

/** Writes the stream's stored readings to a file that `asDownloaded` reads. Returns how many there are. */
export async function downloadReadings(
  client: Client,
  stream: Stream,
  path: string,
  progress: Progress,
): Promise<number> {
  const entityIds: string[] = [];
  for await (const { entity_id } of client.list(ROUTES.listEntities, {
    params: { entity: stream.entity.name },
    query: PAGE,
  }))
    entityIds.push(entity_id);
  const writer = new LineWriter(path);
  let count = 0;
  try {
    for (const [at, entity_id] of entityIds.entries()) {
      const call = { params: { stream: stream.name }, query: { entity_id, ...PAGE } };
      for await (const { time, values } of client.list(ROUTES.listReadings, call)) {
        const measured = stream.measured.map(({ name }) => [name, values[name] ?? null]);
        writer.writeLine(`${JSON.stringify({ entity_id, time, ...Object.fromEntries(measured) })}\n`);
        progress.update('Fetching readings', at / entityIds.length);
        count++;
      }
    }
  } finally {
    writer.close();
  }
  return count;
}

export function asDownloaded(stream: Stream): Stream {
  const measured = stream.measured.map((field) => ({ ...field, column: field.name }));
  return {
    ...stream,
    key: 'entity_id',
    time: 'time',
    id: undefined,
    tagValue: undefined,
    offline: undefined,
    measured,
  };
}
