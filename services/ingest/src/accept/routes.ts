import { setImmediate as yieldTurn } from 'node:timers/promises';
import { MAX_BODY_BYTES, type Receipt, type Rejection, ROUTES } from '@portent/contracts';
import { type Database, pageOfNamed } from '@portent/database';
import { named } from '@portent/errors';
import type { EntityDirectory } from '@portent/feature-store';
import type { Router } from '@portent/runtime';
import { holdReadings } from '../entities/quarantine.ts';
import { Cleaner } from './cleaner.ts';
import { Unreadable } from './json-records.ts';
import { streamInfo } from './stream-info.ts';
import type { StreamLog } from './stream-log.ts';
import { openUpload, type Upload } from './upload.ts';

const MAX_LISTED_REJECTIONS = 10_000;
const READINGS_IN_ONE_TURN = 10_000;

export function serveReadings(
  router: Router,
  logs: ReadonlyMap<string, StreamLog>,
  database: Database,
  directory: EntityDirectory,
  count: (labels: { stream: string; outcome: string }, by: number) => void,
): void {
  router.on(ROUTES.listStreams, async ({ query }) => {
    const streams = [...logs.values()].map(({ stream }) => streamInfo(stream));
    return pageOfNamed(streams, query, ({ name }) => name);
  });

  router.on(ROUTES.sendReadings, async ({ params, query, request, readBody }) => {
    const log = named('stream', params.stream, logs);
    log.requestsInProgress++;
    try {
      const upload = await openUpload(
        log.stream,
        await readBody(MAX_BODY_BYTES),
        request.headers['content-type'],
        query,
      );
      return await accept(log, upload, Date.now());
    } finally {
      log.requestsInProgress--;
    }
  });

  async function accept(log: StreamLog, upload: Upload, arrivalMs: number): Promise<Receipt> {
    const { stream } = log;
    const quarantines = stream.entity.unknown === 'quarantine';
    if (quarantines) await directory.refresh();
    const admits = quarantines ? (entityId: string) => directory.isKnown(stream.entity, entityId) : undefined;
    const cleaner = new Cleaner(stream, log.topics.partitions, admits);

    const rejected: Rejection[] = [];
    let index = 0;
    for await (const { records, lines } of upload.batches) {
      for (let at = 0; at < records.length; at++, index++) {
        const record = records[at];
        const reason = record instanceof Unreadable ? record.reason : cleaner.add(record, arrivalMs);
        if (reason && rejected.length < MAX_LISTED_REJECTIONS) {
          rejected.push({ index, reason: lines ? `line ${lines[at]}: ${reason}` : reason });
        }
        if ((index + 1) % READINGS_IN_ONE_TURN === 0) await yieldTurn();
      }
    }

    const { accepted } = cleaner;
    const rejectedCount = index - accepted;
    const quarantined = await holdReadings(database, stream, cleaner.held, arrivalMs);
    await log.append(cleaner, { accepted, rejected: rejectedCount, quarantined, released: 0 });
    count({ stream: stream.name, outcome: 'accepted' }, accepted);
    count({ stream: stream.name, outcome: 'rejected' }, rejectedCount);
    return {
      accepted,
      rejected,
      ...(rejectedCount > rejected.length && { rejected_count: rejectedCount }),
      ...(quarantined > 0 && { quarantined }),
      ...(upload.notes.length > 0 && { notes: upload.notes }),
    };
  }
}
