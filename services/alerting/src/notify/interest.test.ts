import { AlertCase, act, escalate, escalatesAt, isUnresolved, underSilences } from '@portent/alert-policy';
import { parseProject } from '@portent/project';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { retryAfter } from '../receivers/http.ts';
import { occurrenceOf } from '../silences/maintenance.ts';
import { pauseAfter } from './delivery-worker.ts';
import { afterChange, afterNews, afterTelling, isToBeTold } from './interest.ts';

const project = parseProject(`
version: 1
name: test
entities: { unit: { attributes: { site: {} } } }
alerts:
  receivers:
    team: { type: webhook, url: "http://127.0.0.1/" }
    boss: { type: webhook, url: "http://127.0.0.1/" }
    south: { type: webhook, url: "http://127.0.0.1/" }
    small: { type: webhook, url: "http://127.0.0.1/" }
  routes:
    - { to: team }
    - { to: [team, boss], min_severity: HIGH, min_level: L2 }
    - { to: south, match: { site: south } }
    - { to: small, match: { severity: LOW } }
  maintenance:
    nightly: { schedule: "30 1 * * *", duration: 2h, timezone: Europe/Berlin, until: 2025-04-01T02:30:00 }
`);
const { routes, receivers, maintenance } = project.notifications;

/** Returns what each receiver is told. Its group's messages go only at a step "send". */
function play(steps, isGrouped = false) {
  const subject = new AlertCase(project, 'unit', 'u1', { site: 'north' }, 0);
  const interests = new Map();
  const told = Object.fromEntries([...receivers.keys()].map((name) => [name, []]));
  const send = () => {
    for (const [name, interest] of interests) {
      if (!isToBeTold(interest)) continue;
      const { alert } = interest;
      if (isUnresolved(alert)) expect(alert.silenced_by).toBeNull();
      told[name].push(isUnresolved(alert) ? alert.change : 'resolved');
      interests.set(name, afterTelling(interest));
    }
  };
  for (const step of steps) {
    const tracked = subject.alerts.get('cause');
    const revise = (alert) => alert !== tracked.alert && subject.changes.push(Object.assign(tracked, { alert }).alert);
    const isFiring = tracked && isUnresolved(tracked.alert);
    if (step === step.toUpperCase()) {
      const finding = { cause: 'cause', stream: 's', timeMs: 0, source: 'model', rule: null, model_id: 'm' };
      subject.raise({
        ...finding,
        severity: step,
        title: 't',
        description: 'd',
        anomaly_score: 1,
        top_contributors: [],
      });
    } else if (step.endsWith('silence')) {
      subject.silences = step === 'silence' ? [{ id: 's', match: { site: 'no*' } }] : [];
      if (isFiring) revise(underSilences(tracked.alert, subject.silences, project.alerts, 0));
    } else if (step === 'overdue') {
      if (tracked && escalatesAt(tracked.alert)) revise(escalate(tracked.alert, project.alerts, 0));
    } else if (step !== 'send' && isFiring && (step !== 'acknowledge' || tracked.alert.status === 'OPEN')) {
      revise(act(tracked.alert, { action: step }, 0));
    }
    for (const alert of subject.changes.splice(0).filter(({ suppressed }) => !suppressed))
      for (const name of receivers.keys()) interests.set(name, afterChange(interests.get(name), name, alert, routes));
    if (step === 'send' || !isGrouped) send();
  }
  return { told, alert: subject.alerts.get('cause')?.alert, left: [...interests.values()].filter(Boolean) };
}

test('routes choose by severity, label and level, and two routes to one receiver make one message', () => {
  expect(play(['LOW', 'LOW', 'HIGH', 'HIGH', 'overdue', 'acknowledge', 'overdue', 'resolve']).told).toEqual({
    team: ['worsened', 'escalated', 'resolved'],
    boss: ['escalated', 'resolved'],
    south: [],
    small: ['opened', 'resolved'],
  });
});

test.each([
  ['whoever heard "firing" hears "resolved", in a silence too', ['HIGH', 'silence', 'resolve'], ['opened', 'resolved']],
  ['an alert that outlasts its silence is told then', ['silence', 'HIGH', 'overdue', 'unsilence'], ['unsilenced']],
  ['one that does not is never told', ['silence', 'HIGH', 'resolve', 'unsilence'], []],
  ['nor is one that somebody has taken on', ['silence', 'HIGH', 'acknowledge', 'unsilence', 'resolve'], []],
  ['the end of a silence is no news in itself', ['HIGH', 'silence', 'unsilence'], ['opened']],
  ['what got worse in a silence is', ['HIGH', 'silence', 'CRITICAL', 'unsilence'], ['opened', 'unsilenced']],
])('%s', (_, steps, expected) => expect(play(steps).told.team).toEqual(expected));

test('whatever happens, each receiver ends up knowing how the alert stands, and hears nothing new in a silence', () => {
  const step = fc.constantFrom(
    'LOW',
    'MEDIUM',
    'CRITICAL',
    'silence',
    'unsilence',
    'overdue',
    'acknowledge',
    'resolve',
    'false-positive',
    'send',
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 30, size: 'max' }), fc.boolean(), (steps, isGrouped) => {
      const { told, alert } = play([...steps, 'unsilence', 'send'], isGrouped);
      if (alert?.status === 'OPEN' && alert.severity !== 'LOW')
        expect(told.team.at(-1) ?? 'resolved').not.toBe('resolved');
      const end = play([...steps, 'resolve', 'send'], isGrouped);
      for (const messages of Object.values(end.told)) expect(messages.at(-1) ?? 'resolved').toBe('resolved');
      expect(end.left).toEqual([]);
    }),
    { seed: 5, numRuns: 500 },
  );
});

test('a group waits for quiet, but not for ever, and keeps its distance from the message before', () => {
  const grouping = { by: [], waitMs: 15, maxWaitMs: 90, intervalMs: 120 };
  const dueAfter = (times, sent_ms = null) =>
    times.reduce((group, nowMs) => afterNews(group, grouping, nowMs), { first_ms: null, due_ms: null, sent_ms }).due_ms;
  expect([dueAfter([0]), dueAfter([0, 10, 20]), dueAfter([0, 80]), dueAfter([30], 20), dueAfter([500], 20)]).toEqual([
    15, 35, 90, 140, 515,
  ]);
});

test('pauses double up to a minute, and Retry-After lengthens them up to an hour', () => {
  expect([1, 2, 6, 7, 5000].map((failures) => pauseAfter(failures) / 1000)).toEqual([1, 2, 32, 60, 60]);
  const nowMs = Date.parse('2025-01-01T00:00:00Z');
  const headers = ['120', 'Wed, 01 Jan 2025 00:05:00 GMT', '999999999', 'soon', '-5', null];
  expect(headers.map((header) => pauseAfter(1, retryAfter(header, nowMs)) / 1000)).toEqual([120, 300, 3600, 1, 1, 1]);
});

test("a maintenance window follows its zone's clock, and stops at its end", () => {
  const at = (time) =>
    Object.values(occurrenceOf(maintenance.get('nightly'), Date.parse(time)) ?? {}).map((timeMs) =>
      new Date(timeMs).toISOString().slice(5, 16),
    );
  expect(at('2025-03-20T00:00Z')).toEqual(['03-20T00:30', '03-20T02:30']);
  expect(at('2025-03-20T02:29Z')).toEqual(['03-20T00:30', '03-20T02:30']);
  expect(at('2025-03-20T02:30Z')).toEqual(['03-21T00:30', '03-21T02:30']);
  expect(at('2025-03-31T12:00Z')).toEqual(['03-31T23:30', '04-01T00:30']);
  expect(at('2025-04-01T00:30Z')).toEqual([]);
});
