import type { Client } from '@portent/client';
import { collectAll } from '@portent/collections';
import { type ReceiverState, ROUTES, type Status, type ViewCheck } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { formatCount, formatInstant } from '@portent/text';
import type { Finding } from './findings.ts';

const SHOWN_MISMATCHES = 5;

/** Checks the services, and compares a sample of stored features with their readings. */
export async function checkRunning(
  client: Client,
  status: Status,
  { sample, seed }: { sample: number; seed?: number },
): Promise<{ findings: Finding[]; views: ViewCheck[] }> {
  const isUp = (service: string) => status.services.some(({ name, health }) => name === service && health !== 'down');
  const unchecked: Finding[] = [];
  const unlessForbidden = (subject: string) => (error: unknown) => {
    if (!(error instanceof PortentError && error.kind === 'forbidden')) throw error;
    unchecked.push({ level: 'warning', subject, text: `not checked. ${error.message}` });
    return [];
  };
  const receivers = isUp('alerting')
    ? await collectAll(client.list(ROUTES.listReceivers)).catch(unlessForbidden('receivers'))
    : [];
  const views = isUp('feature')
    ? await client
        .call(ROUTES.checkFeatures, { body: { sample, seed } })
        .then(({ items }) => items, unlessForbidden('features'))
    : [];
  return {
    findings: [...ofServices(status), ...receivers.flatMap(ofReceiver), ...views.flatMap(ofView), ...unchecked],
    views,
  };
}

function ofServices({ services, project_revision, dead_letters }: Status): Finding[] {
  const findings = services.flatMap(({ name: subject, health, error, project_revision: own }): Finding[] => {
    if (health !== 'healthy')
      return [
        { level: 'problem', subject, text: error ?? `it is not running; "portent up --only ${subject}" starts it` },
      ];
    const text = `it runs revision ${own} of the project, and the gateway ${project_revision}`;
    return own === project_revision ? [] : [{ level: 'warning', subject, text }];
  });
  if (findings.length === 0)
    findings.push({
      level: 'ok',
      subject: 'services',
      text: `all are healthy, on revision ${project_revision} of the project`,
    });
  if (dead_letters > 0)
    findings.push({
      level: 'warning',
      subject: 'dead letters',
      text: `${formatCount(dead_letters, 'message')} could not be used; "portent dead-letters" lists them`,
    });
  return findings;
}

function ofReceiver({ name, failing_since, last_error, pending }: ReceiverState): Finding[] {
  if (failing_since === null) return [];
  const text = `failing since ${formatInstant(failing_since)}, with ${formatCount(pending, 'message')} waiting: ${last_error}`;
  return [{ level: 'warning', subject: `receiver ${name}`, text }];
}

function ofView({ view: subject, checked, mismatched, mismatches, needs_backfill }: ViewCheck): Finding[] {
  const finding = (level: Finding['level'], text: string) => ({ level, subject, text });
  const rows = formatCount(checked, 'sampled row');
  const pending = needs_backfill
    ? [finding('warning', 'it may lack rows of earlier readings; "portent backfill" computes them')]
    : [];
  if (checked === 0) return [finding('ok', 'no rows with stored readings to check yet'), ...pending];
  if (mismatched === 0) return [finding('ok', `no mismatch with the readings in ${rows}`), ...pending];
  return [
    finding(
      'problem',
      `${mismatched} of ${rows} differ from their readings; "portent backfill ${subject}" writes them anew`,
    ),
    ...mismatches
      .slice(0, SHOWN_MISMATCHES)
      .map(({ entity_id, window_end, column, stored, computed }) =>
        finding(
          'problem',
          `${entity_id} at ${formatInstant(window_end)} has ${column} ${stored ?? 'missing'}, and its readings give ${computed ?? 'none'}`,
        ),
      ),
    ...pending,
  ];
}
