// Random changes of the project among readings, crashes and operators' actions.
import { dirname, join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { IS_LONG } from '../support/deployments.ts';
import { writeScratchFile } from '../support/plant.ts';
import { Server } from '../support/portent.ts';
import { at } from '../support/small-project.ts';

const SEEDS = Array.from({ length: IS_LONG ? 12 : 2 }, (_, index) => 1 + index);
const STEPS = 50;
const NAMES = ['a', 'b', 'c'];
const IDS = ['x', 'y', 'z'];
/** The stream `c` holds the readings of unknown entities. */
const kindOf = (stream: string) => (stream === 'c' ? 'guest' : 'unit');

interface StreamPlan {
  field: string;
  type: 'number' | 'string';
  rule: string | null;
}
type Plan = Record<string, StreamPlan>;

function textOf(plan: Plan): string {
  const each = (write) => Object.fromEntries(Object.entries(plan).flatMap(([name, stream]) => write(name, stream)));
  return JSON.stringify({
    version: 1,
    name: 'random',
    entities: each((name) => [[kindOf(name), name === 'c' ? { unknown: 'quarantine' } : {}]]),
    streams: each((name, { field, type }) => [
      [name, { entity: kindOf(name), key: 'id', time: 'at', fields: { level: {}, [field]: { type } } }],
    ]),
    features: each((name) => [[`${name}_5m`, { stream: name, window: '5m', aggregate: { top: 'max(level)' } }]]),
    rules: each((name, { rule }) => (rule ? [[rule, { stream: name, when: 'level > 10', resolve_after: '0s' }]] : [])),
  });
}

const other = <Item>(items: Item[], item: Item) => items.find((one) => one !== item);
const CHANGES: Record<string, (plan: Plan, name: string, earlier: Plan) => Plan> = {
  add: (plan, name) => ({ [name]: { field: 'p', type: 'string', rule: null }, ...plan }),
  remove: (plan, name) => Object.fromEntries(Object.entries(plan).filter(([one]) => one !== name)),
  renameStream: (plan, name) => {
    const free = NAMES.find((one) => !plan[one]) ?? name;
    return Object.fromEntries(Object.entries(plan).map(([one, stream]) => [one === name ? free : one, stream]));
  },
  renameField: (plan, name) => changed(plan, name, ({ field }) => ({ field: other(['p', 'q'], field) })),
  retype: (plan, name) => changed(plan, name, ({ type }) => ({ type: other(['number', 'string'], type) })),
  renameRule: (plan, name) =>
    changed(plan, name, () => ({
      rule: ['r1', 'r2', 'r3', 'r4'].find((free) => !Object.values(plan).some(({ rule }) => rule === free)),
    })),
  removeRule: (plan, name) => changed(plan, name, () => ({ rule: null })),
  revert: (_plan, _name, earlier) => earlier,
};
function changed(plan: Plan, name: string, change: (stream: StreamPlan) => object): Plan {
  return plan[name] ? { ...plan, [name]: { ...plan[name], ...change(plan[name]) } } : plan;
}

const step = fc.record({
  kind: fc.oneof(
    { weight: 9, arbitrary: fc.constant('send') },
    { weight: 7, arbitrary: fc.constantFrom(...Object.keys(CHANGES)) },
    { weight: 4, arbitrary: fc.constantFrom('resolve', 'false-positive', 'acknowledge', 'retire', 'release', 'crash') },
  ),
  name: fc.constantFrom(...NAMES),
  id: fc.constantFrom(...IDS),
  levels: fc.array(fc.constantFrom(1, 20, 50), { minLength: 1, maxLength: 8 }),
  pick: fc.nat(100),
});

test.each(SEEDS)(
  'seed %i: every accepted reading is stored or held, every fault alerts, and no alert is stranded',
  async (seed) => {
    const first: Plan = Object.fromEntries(
      NAMES.map((name, index) => [name, { field: 'p', type: 'string', rule: `r${index + 1}` }]),
    );
    const plans = [first];
    const path = writeScratchFile('portent.yaml', textOf(first));
    const up = () =>
      Server.up(['--project', path, '--data-dir', join(dirname(path), 'data')], { PORTENT_PARTITIONS: '2' });
    let server = await up();
    onTestFinished(() => server.process.stop());
    const accepted = new Map<string, number>();
    const retired = new Set<string>();
    let second = 0;

    async function send(stream: string, id: string, levels: number[]): Promise<void> {
      const { field, type } = plans.at(-1)[stream];
      const body = levels.map((level) => ({
        id,
        at: at(0, 20 * second++),
        level,
        [field]: type === 'string' ? 'ok' : 7,
      }));
      expect(await server.client.call(ROUTES.sendReadings, { params: { stream }, body })).toMatchObject({
        accepted: levels.length,
      });
      accepted.set(`${stream} ${id}`, (accepted.get(`${stream} ${id}`) ?? 0) + levels.length);
    }
    async function apply(plan: Plan): Promise<void> {
      expect(await server.client.call(ROUTES.applyProject, { body: { text: textOf(plan) } })).toMatchObject({
        waiting_for: [],
      });
      plans.push(plan);
    }
    const register = (id: string) =>
      server.client.call(ROUTES.putEntity, { params: { entity: 'guest', id }, body: {} });
    const unresolved = () =>
      server.all(ROUTES.listAlerts, { query: { status: 'OPEN,ACKNOWLEDGED,IN_PROGRESS', source: 'rule' } });

    for (const { kind, name, id, levels, pick } of fc.sample(step, { seed, numRuns: STEPS })) {
      const plan = plans.at(-1);
      if (kind in CHANGES) {
        const next = CHANGES[kind](plan, name, plans[pick % plans.length]);
        if (Object.keys(next).length > 0) await apply(next);
      } else if (kind === 'crash') {
        await server.process.stop('SIGKILL');
        server = await up();
      } else if (kind === 'send') {
        if (plan[name]) await send(name, id, levels);
      } else if (kind === 'release') {
        if (plan.c) await register(id).then(() => server.client.call(ROUTES.replayQuarantine));
      } else if (kind === 'retire') {
        const params = { entity: kindOf(plan[name] ? name : Object.keys(plan)[0]), id };
        await server.client.call(ROUTES.putEntity, { params, body: {} });
        await server.client.call(ROUTES.retireEntity, { params });
        retired.add(`${params.entity} ${id}`);
      } else {
        await server.drained();
        const alert_ids = (await unresolved()).map(({ alert_id }) => alert_id);
        if (alert_ids.length > 0) await server.client.call(ROUTES.actOnAlerts, { body: { action: kind, alert_ids } });
      }
    }

    const last = plans.at(-1);
    for (const id of last.c ? IDS : []) await register(id);
    const inService = Object.keys(last).flatMap((name) =>
      IDS.filter((id) => !retired.has(`${kindOf(name)} ${id}`)).map((id) => [name, id]),
    );
    const settled = async (level: number, expected: string[]) => {
      for (const [name, id] of inService) await send(name, id, [level]);
      await server.drained();
      const open = async () => (await unresolved()).map(({ rule, entity_id }) => `${rule} ${entity_id}`).sort();
      await expect.poll(open, { timeout: 40_000 }).toEqual(expected.sort());
    };
    await settled(
      5000,
      inService.flatMap(([name, id]) => (last[name].rule ? [`${last[name].rule} ${id}`] : [])),
    );
    await settled(1, []);

    await apply(first);
    expect((await server.drained()).dead_letters).toBe(0);
    const held = await server.all(ROUTES.listQuarantine);
    for (const [key, count] of accepted) {
      const [stream, entity_id] = key.split(' ');
      const stored = await server.all(ROUTES.listReadings, { params: { stream }, query: { entity_id } });
      const waiting = held.find((one) => one.stream === stream && one.entity_id === entity_id)?.readings ?? 0;
      expect(stored.length + waiting, key).toBe(count);
    }
  },
);
