// A process for each service on Kafka, and two for some. Shows how each pair divides the partitions and the work.
import assert from 'node:assert/strict';
import { SERVICE_NAMES } from '@portent/contracts';
import { MINUTE_MS } from '@portent/time';
import kafkajs from 'kafkajs';
import type { Bench } from '../harness/bench.ts';
import { checkResults, drained, type Recording, record, register, send } from '../harness/fleet.ts';
import { type Broker, withKafka } from '../harness/kafka.ts';
import { onKafka, until, withServices } from '../harness/portent.ts';
import { processorSeconds, sum } from '../machine.ts';

const DOUBLED = ['feature', 'streaming-rules'] as const;
const PARTITIONS = 8;

export function replicas(bench: Bench): Promise<void> {
  const minutes = bench.size(60, 15);
  const recording = record(bench.size(20_000, 200), minutes);
  return withKafka((broker) => bench.repeat(() => measure(bench, broker, recording, minutes + 1)));
}

async function measure(bench: Bench, broker: Broker, recording: Recording, minutes: number) {
  const settings = { ...onKafka(broker.brokers), PORTENT_PARTITIONS: String(PARTITIONS) };
  const names = [...SERVICE_NAMES, ...DOUBLED];
  await withServices(names, settings, async (gateway, servers) => {
    const sharesOf = (service: string) => partitionsOfMembers(broker, `${settings.PORTENT_TOPIC_PREFIX}.${service}`);
    const isSettled = async () => (await Promise.all(DOUBLED.map(sharesOf))).every((shares) => shares.length === 2);
    await until('every replica to join', isSettled, 2 * MINUTE_MS);
    await register(gateway, recording);

    const used = () => servers.map(({ process }) => processorSeconds([Number(process.child.pid)]));
    const before = used();
    await send(gateway, recording.tape.play(0, minutes));
    await drained(gateway);
    const spent = used().map((seconds, at) => seconds - before[at]);
    await checkResults(gateway, recording, recording.devices * minutes);
    for (const service of DOUBLED) {
      const shares = await sharesOf(service);
      assert.deepEqual(shares.flat().sort(), [...Array(PARTITIONS).keys()], 'Each partition must have one owner.');
      const work = `Two replicas of ${service}`;
      const fewest = Math.min(...shares.map(({ length }) => length));
      const target = { atLeast: PARTITIONS / 2 };
      bench.table.add({ work: `${work}: the smaller share of ${PARTITIONS}`, unit: 'partitions', target }, fewest);
      const pair = spent.filter((_, at) => names[at] === service);
      for (const [at, which] of ['first', 'second'].entries())
        bench.table.add(
          { work: `${work}: the ${which}'s share of their processor time`, unit: '%' },
          (100 * pair[at]) / sum(pair),
        );
    }
  });
}

/** Empty while the group is changing. */
async function partitionsOfMembers({ admin }: Broker, group: string): Promise<number[][]> {
  const [{ state, members }] = (await admin.describeGroups([group])).groups;
  if (state !== 'Stable') return [];
  return members.map(({ memberAssignment }) =>
    Object.values(kafkajs.AssignerProtocol.MemberAssignment.decode(memberAssignment)?.assignment ?? {}).flat(),
  );
}
