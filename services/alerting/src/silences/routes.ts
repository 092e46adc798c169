import { randomUUID } from 'node:crypto';
import { type Alert, type Match, type NewSilence, ROUTES, type Silence } from '@portent/contracts';
import { decodeCursor, pageFrom } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { type Matchable, matches, matchMistakes, type Project } from '@portent/project';
import type { Runtime } from '@portent/runtime';
import { DAY_MS, isoTime } from '@portent/time';
import type { Links } from '../links.ts';
import { OPENING_NUMBER, UNRESOLVED } from '../store/alerts.ts';
import { enforceSilences } from './in-force.ts';
import { occurrenceOf } from './maintenance.ts';

const MAX_LENGTH_MS = 366 * DAY_MS;
const MAX_UNENDED = 1000;
const PREVIEWED = 10;
/** Maintenance windows are numbered down from here, so that they come first. */
const FIRST_WINDOW = 2 ** 52;

interface Row extends Pick<Silence, 'silence_id' | 'comment' | 'created_by' | 'ended_by'> {
  number: number;
  match: Match;
  starts_ms: number;
  ends_ms: number;
}

/** `dispatch` passes changes of alerts on to the receivers' queues. */
export function serveSilences(
  { router, project, database }: Runtime,
  { linked }: Links,
  dispatch: () => Promise<void>,
): void {
  const { maintenance } = project.notifications;

  /** Returns a function that shows a row as it stands now. */
  async function viewer(): Promise<(row: Row) => Silence> {
    const held = await database.query<{ id: string; alerts: number }>(
      `SELECT silenced_by AS id, count(*) AS alerts FROM alerting.alerts
       WHERE silenced_by IS NOT NULL AND ${UNRESOLVED} AND NOT suppressed GROUP BY 1`,
    );
    const nowMs = Date.now();
    return ({ number: _number, starts_ms, ends_ms, ...row }) => ({
      ...row,
      kind: maintenance.has(row.silence_id) ? 'maintenance' : 'silence',
      status: ends_ms <= nowMs ? 'ended' : starts_ms <= nowMs ? 'active' : 'pending',
      starts_at: isoTime(starts_ms),
      ends_at: isoTime(ends_ms),
      alerts: held.find(({ id }) => id === row.silence_id)?.alerts ?? 0,
    });
  }

  async function enforced(row: Row): Promise<Silence> {
    await enforceSilences(database, project, Date.now);
    await dispatch();
    return (await viewer())(row);
  }

  router.on(ROUTES.listSilences, async ({ query: { ended, limit, cursor } }) => {
    const [before = FIRST_WINDOW + 1] = decodeCursor(cursor, 'number');
    const windows = [...maintenance.values()].flatMap((window, index): Row[] => {
      const { name, match, comment = null } = window;
      const [number, times] = [FIRST_WINDOW - index, occurrenceOf(window, Date.now())];
      const row = { number, silence_id: name, match, comment, created_by: null, ended_by: null };
      return times && number < Number(before) ? [{ ...row, ...times }] : [];
    });
    const silences = await database.query<Row>(
      `SELECT * FROM alerting.silences WHERE number < $1 AND ($2 OR ends_ms > $3) ORDER BY number DESC LIMIT ${limit + 1}`,
      [before, ended, Date.now()],
    );
    return pageFrom([...windows, ...silences], limit, ({ number }) => [number], await viewer());
  });

  router.on(ROUTES.addSilence, async ({ body }) => {
    const nowMs = Date.now();
    const [startsMs, endsMs] = checked(project, body, nowMs);
    const [row] = await database.query<Row>(
      `INSERT INTO alerting.silences (silence_id, match, starts_ms, ends_ms, comment, created_by) SELECT $1, $2, $3, $4, $5, $6
       WHERE (SELECT count(*) FROM alerting.silences WHERE ends_ms > $7) < ${MAX_UNENDED} RETURNING *`,
      [randomUUID(), body.match, startsMs, endsMs, body.comment, body.actor, nowMs],
    );
    if (row) return enforced(row);
    throw new PortentError(
      'conflict',
      `There are ${MAX_UNENDED} silences already. End some; one can match a list of values.`,
    );
  });

  router.on(ROUTES.previewSilence, async ({ body: { match } }) => {
    refuse(mistakesIn(project, match));
    const unresolved = await database.query<Matchable & Pick<Alert, 'alert_id'>>(
      `SELECT alert_id, entity, entity_id, source, rule, model_id, severity, labels FROM alerting.alerts
       WHERE ${UNRESOLVED} AND NOT suppressed ORDER BY ${OPENING_NUMBER} DESC`,
    );
    const ids = unresolved.filter((alert) => matches(match, alert)).map(({ alert_id }) => alert_id);
    const newest = await database.query<{ alert: Alert }>(
      `SELECT alert FROM alerting.alerts WHERE alert_id = ANY($1) ORDER BY ${OPENING_NUMBER} DESC`,
      [ids.slice(0, PREVIEWED)],
    );
    return { alerts: ids.length, items: newest.map(({ alert }) => linked(alert)) };
  });

  router.on(ROUTES.endSilence, async ({ params: { id }, body }) => {
    if (maintenance.has(id))
      throw new PortentError(
        'conflict',
        `${quote(id)} is a maintenance window. Change it in the project, and apply that.`,
      );
    const [row] = await database.query<Row>(
      `UPDATE alerting.silences SET ended_by = CASE WHEN ends_ms > $2 THEN $3 ELSE ended_by END,
         starts_ms = least(starts_ms, $2), ends_ms = least(ends_ms, $2) WHERE silence_id = $1 RETURNING *`,
      [id, Date.now(), body.actor],
    );
    if (row) return enforced(row);
    throw new PortentError('not-found', `There is no silence ${quote(id)}. "portent silences" lists them.`);
  });
}

/** Returns its start and its end. */
function checked(project: Project, { match, starts_at, ends_at, duration = 0 }: NewSilence, nowMs: number): number[] {
  const mistakes = mistakesIn(project, match);
  const endsMs = ends_at ?? (starts_at ?? nowMs) + duration;
  const startsMs = Math.max(starts_at ?? nowMs, nowMs);
  if (endsMs <= startsMs)
    mistakes.push(`The silence would end at ${isoTime(endsMs)}, before it begins at ${isoTime(startsMs)}.`);
  if (endsMs - startsMs > MAX_LENGTH_MS)
    mistakes.push('A silence may last 366d at most. For an entity that is gone, set "retired".');
  refuse(mistakes);
  return [startsMs, endsMs];
}

function mistakesIn(project: Project, match: Match): string[] {
  return matchMistakes(project, match).map(([name, mistake]) => `match.${name}: ${mistake}`);
}

function refuse(mistakes: string[]): void {
  if (mistakes.length > 0) throw new PortentError('invalid', mistakes.join(' '));
}
