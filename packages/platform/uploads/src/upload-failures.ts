import type { Client } from '@portent/client';
import { collectAll } from '@portent/collections';
import { type FailureReceipt, ROUTES } from '@portent/contracts';
import { failureHintsOf, type ReadOptions, readFailures } from '@portent/files';
import { actor, type Progress, retryWhileBusy } from '@portent/terminal';
import { isoTime } from '@portent/time';

/** The file is read here, so that messages name its lines and the command's flags. All of it is stored, or none. */
export async function uploadFailures(
  client: Client,
  path: string,
  { kind, read, progress }: { kind?: string; read: ReadOptions; progress: Progress },
): Promise<FailureReceipt> {
  const streams = (await collectAll(client.list(ROUTES.listStreams))).filter(
    ({ entity }) => entity === (kind ?? entity),
  );
  const { failures, notes } = await readFailures(path, read, failureHintsOf(streams));
  for (const note of notes) progress.note(`${path}: ${note}`);
  if (failures.length === 0) return { accepted: 0, added: 0, changed: 0, unknown_entities: [], notes };
  const body = failures.map(({ entityId, timeMs, endMs, cause }) => ({
    entity_id: entityId ?? undefined,
    time: isoTime(timeMs),
    end: endMs === null ? null : isoTime(endMs),
    cause,
  }));
  const query = { entity: kind, actor: actor() };
  return { ...(await retryWhileBusy(() => client.call(ROUTES.uploadFailures, { query, body }))), notes };
}
