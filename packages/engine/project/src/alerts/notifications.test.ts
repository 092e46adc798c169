import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseProject } from '../parse.ts';
import { matches } from './matchers.ts';

const HOOK = 'hook: { type: webhook, url: "http://127.0.0.1/" }';

function load(alerts, rule = 'when: x > 1') {
  const text = `
version: 1
name: test
entities: { unit: { attributes: { site_id: {} } } }
streams: { s: { entity: unit, key: k, time: t, interval: 1m, fields: { x: {} } } }
rules: { too_hot: { stream: s, ${rule} } }
alerts: { ${alerts} }
`;
  return parseProject(text, 'portent.yaml', { values: { SECRET: 'hunter2\n' } });
}

test('without routes, every receiver but that of work orders gets MEDIUM and above', () => {
  const { routes } = load(
    `receivers: { ${HOOK}, cmms: { type: webhook, url: "http://127.0.0.1/" } }, work_orders: { receiver: cmms }`,
  ).notifications;
  expect(routes).toEqual([{ to: ['hook'], match: {}, minSeverity: 'MEDIUM', minLevel: 'L1' }]);
});

test.each([
  [`receivers: { ${HOOK} }, routes: [{ to: hok }]`, 'unknown receiver "hok". Did you mean "hook"?'],
  [`receivers: { ${HOOK} }, routes: []`, 'no route leads to it'],
  [`receivers: { ${HOOK} }, routes: [{ to: hook, match: { siteid: a } }]`, 'Did you mean "site_id"?'],
  [`receivers: { ${HOOK} }, routes: [{ to: hook, match: { rule: { not: too_hat } } }]`, 'Did you mean "too_hot"?'],
  [`receivers: { ${HOOK} }, routes: [{ to: hook, match: { severity: high } }]`, 'Did you mean "HIGH"?'],
  [`receivers: { ${HOOK} }, routes: [{ to: hook, group_by: [site] }]`, 'alerts have no label "site"'],
  [`receivers: { ${HOOK} }, routes: [{ to: hook, group_wait: 5s }]`, 'say what to group by'],
  ['receivers: { a: { type: teams } }', 'expected a "type" of webhook, slack'],
  ['receivers: { a: { type: email, url: "smtp://h", from: a@b, to: "a@b, c@d" } }', 'expected one email address'],
  ['receivers: { a: { type: slack, url: "http://h/" } }, work_orders: { receiver: a }', 'of the type webhook'],
  ['maintenance: { m: { schedule: weekly, duration: 1h } }', 'expected a cron line'],
  ['maintenance: { m: { schedule: "0 0 * * *", duration: 1h, timezone: Berlin } }', 'expected a time zone'],
])('%s is refused', (alerts, message) => expect(() => load(alerts)).toThrow(message));

test.each([
  ['no_data: 5m, when: x > 1', 'expected either a condition'],
  ['no_data: 5m, for: 1m', 'its next reading resolves it'],
  ['no_data: 30s', 'more than the interval of 1m'],
  ['when: x > 1, clear: y < 1', 'rules.too_hot.clear: unknown'],
])('the rule %s is refused', (rule, message) => expect(() => load('', rule)).toThrow(message));

test.each([
  'type: slack, url: "$"',
  'type: email, url: "smtp://h?sendmail=$", from: a@b, to: c@d',
  'type: pagerduty, routing_key: "$"',
  'type: webhook, url: "http://h/", secret: "whsec_$"',
  'type: webhook, url: "http://h/", headers: { authorization: "$" }',
])('a mistake in { %s } does not show the secret', (receiver) => {
  const attempt = () => load(`receivers: { a: { ${receiver.replace('$', '$&{SECRET}')} } }`);
  expect(attempt).toThrow(/alerts\.receivers\.a\.[\w.]+: expected/);
  expect(attempt).not.toThrow('hunter2');
});

test('matchers compare fields and labels as text', () => {
  const alert = { entity_id: 'a*b', rule: null, source: 'model', labels: { site: 'north', floor: 3, source: 'well' } };
  const holds = (match) => matches(match, alert);
  const yes = [
    {},
    { floor: '3', site: ['south', 'n*'] },
    { rule: '' },
    { zone: { not: 'x' } },
    { 'labels.source': 'well' },
    { entity_id: 'a\\*b' },
  ];
  const no = [
    { floor: 3, site: 'south' },
    { source: 'well' },
    { site: { not: ['north'] } },
    { site: 'n\\*' },
    { constructor: 'f*' },
  ];
  expect([yes.filter(holds), no.filter(holds)]).toEqual([yes, []]);
});

test('a star matches as it does in a regular expression', () => {
  const textOf = (...letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 6 });
  fc.assert(
    fc.property(textOf('a', 'b', '*'), textOf('a', 'b'), (pattern, entity_id) => {
      const expected = new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(entity_id);
      expect(matches({ entity_id: pattern }, { entity_id })).toBe(expected);
    }),
    { seed: 3, numRuns: 2000 },
  );
});
