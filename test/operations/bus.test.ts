import { randomUUID } from 'node:crypto';
import { openEmbeddedBus, openKafkaBus } from '@portent/bus';
import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { startPostgres } from '../support/data-folder.ts';
import { brokers } from '../support/deployments.ts';
import { eventually } from '../support/portent.ts';

const log = pino({ level: 'silent' });
let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.stop());

const BUSES = [
  { kind: 'embedded', isAvailable: true, open: (specs) => openEmbeddedBus(postgres.url, specs) },
  { kind: 'kafka', isAvailable: Boolean(brokers), open: (specs) => openKafkaBus([brokers], specs, log) },
];

for (const { kind, isAvailable, open } of BUSES) {
  describe.skipIf(!isAvailable)(`the ${kind} bus`, () => {
    let topic;
    let specs;
    let bus;
    const subscriptions = [];
    beforeEach(async () => {
      topic = `bus-${randomUUID()}`;
      specs = [{ name: topic, partitions: 2, groups: [`${topic}-a`, `${topic}-b`] }];
      bus = await open(specs);
    });
    const stopAll = () => Promise.all(subscriptions.splice(0).map((subscription) => subscription.stop()));
    afterEach(async () => {
      await stopAll();
      await bus.close();
    });

    const publish = (partition, ...texts) =>
      bus.publish(
        topic,
        texts.map((text) => ({ partition, value: Buffer.from(text) })),
      );

    async function follow(group, { from = 0, failOnce = '' } = {}) {
      const follower = {
        read: [[], []],
        errors: [],
        texts: (partition) => follower.read[partition].map(({ value }) => String(value)),
      };
      const subscription = await bus.subscribe(`${topic}-${group}`, topic, {
        async open(partition) {
          follower.read[partition] = [];
          return from;
        },
        async read(partition, messages) {
          if (follower.errors.length === 0 && messages.some(({ value }) => String(value) === failOnce))
            throw new Error('no');
          follower.read[partition].push(...messages);
        },
        close: (_partition, error) => error && follower.errors.push(error.message),
      });
      subscriptions.push(subscription);
      return Object.assign(follower, { subscription });
    }

    test('gives each group every message, in the order of the calls, with its key and offset', async () => {
      const texts = Array.from({ length: 300 }, (_, index) => `m${index}`);
      const early = await follow('a');
      await Promise.all(texts.map((text) => publish(0, text)));
      await bus.publish(topic, [{ partition: 1, key: 'clé', value: Buffer.from([0, 255]) }]);
      for (const follower of [early, await follow('b')]) {
        await eventually('the messages', () => follower.read[0].length === 300 && follower.read[1].length === 1);
        expect(follower.texts(0)).toEqual(texts);
        expect(follower.read[0].map(({ offset }) => offset)).toEqual([...texts.keys()]);
        expect(follower.read[1]).toMatchObject([{ offset: 0, key: 'clé', value: Buffer.from([0, 255]) }]);
      }
      expect(await bus.endOffsets(topic)).toEqual([300, 1]);
    });

    test('keeps messages and offsets across a restart, and starts where the reader says', async () => {
      await publish(0, 'a', 'b', 'c');
      await bus.close();
      bus = await open(specs);
      await publish(0, 'd');
      const follower = await follow('a', { from: 2 });
      await eventually('the messages', () => follower.read[0].length >= 2);
      expect(follower.texts(0)).toEqual(['c', 'd']);
    });

    test('opens a partition again after a failure, and the other goes on', async () => {
      const follower = await follow('a', { failOnce: 'bad' });
      await publish(0, 'good');
      await eventually('the first', () => follower.read[0].length === 1);
      await Promise.all([publish(0, 'bad'), publish(1, 'other')]);
      await eventually('the replay', () => follower.read[0].length === 2 && follower.read[1].length === 1);
      expect([follower.errors, follower.texts(0), follower.texts(1)]).toEqual([['no'], ['good', 'bad'], ['other']]);
    });

    test('carries more in one call than a broker takes in one request', async () => {
      const texts = Array.from({ length: 60 }, (_, index) => String(index).padEnd(400_000, '.'));
      await publish(1, ...texts);
      const follower = await follow('a');
      await eventually('the messages', () => follower.read[1].length === texts.length);
      expect(follower.texts(1).map((text) => Number.parseInt(text, 10))).toEqual([...texts.keys()]);
    });

    if (kind === 'embedded') {
      test('deletes only what every group has released, once it is old enough', async () => {
        for (const text of ['a', 'b', 'c', 'd']) await publish(0, text);
        await (await follow('a')).subscription.release(0, 4);
        await (await follow('b')).subscription.release(0, 2);
        await stopAll();
        await bus.trim(60_000);
        await bus.close();
        bus = await open(specs);
        const kept = await follow('a');
        await eventually('all of it', () => kept.read[0].length === 4);
        await kept.subscription.release(0, 4);
        await (await follow('b')).subscription.release(0, 2);
        await stopAll();
        await bus.trim(0);
        await bus.close();
        bus = await open(specs);
        const follower = await follow('a');
        await eventually('the rest', () => follower.read[0].length > 0);
        expect(follower.texts(0)).toEqual(['c', 'd']);
      });

      test('refuses a second process', () => expect(open(specs)).rejects.toThrow('serves one process'));
    }
  });
}
