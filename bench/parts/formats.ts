import { type Bench, secondsOf } from '../harness/bench.ts';
import { checkResults, drained, record, register, send } from '../harness/fleet.ts';
import { featuresAndRules, withPortent } from '../harness/portent.ts';
import { figure } from '../harness/table.ts';
import type { Part } from '../tape.ts';

type Reading = { device_id: string; event_id: string; timestamp_device: string } & Record<string, unknown>;

interface Format {
  name: string;
  project: object;
  path?: string;
  encode(readings: Reading[]): string;
}

const LEAST_SHARE = 2 / 3;

export async function formats(bench: Bench): Promise<void> {
  const [devices] = bench.fleets(10_000);
  const minutes = bench.size(60, 15);
  const recording = record(devices, minutes);
  const total = devices * (minutes + 1);
  const all = formatsOf().map((format) => {
    const parts = Array.from(recording.tape.play(0, minutes + 1), ({ body, readings }): Part => {
      return { body: Buffer.from(format.encode(JSON.parse(String(body)))), readings };
    });
    return { ...format, parts };
  });
  await bench.repeat(async () => {
    const rates: number[] = [];
    for (const { name, project, path, parts } of all) {
      await withPortent(project, {}, async (server) => {
        await register(server, recording);
        rates.push(total / (await secondsOf(() => send(server, parts, path).then(() => drained(server, total)))));
        await checkResults(server, recording, total);
      });
      const rate = rates[rates.length - 1];
      bench.table.add({ work: `Readings of ${figure(devices)} devices as ${name}`, unit: 'readings/s' }, rate);
      const work = `The rate of ${name}, as a share of flat JSON's`;
      if (rates.length > 1)
        bench.table.add({ work, unit: '%', target: { atLeast: 100 * LEAST_SHARE } }, (100 * rate) / rates[0]);
    }
  });
}

function formatsOf(): Format[] {
  const project = featuresAndRules();
  const { telemetry } = project.streams;
  const fields = Object.entries<object>(telemetry.fields).map(([name, field]) => [
    name,
    { ...field, from: `object.sensors.${name}` },
  ]);
  const nested = {
    ...telemetry,
    key: 'device.id',
    id: 'event.id',
    time: 'event.time',
    fields: Object.fromEntries(fields),
  };
  return [
    { name: 'flat JSON', project, encode: JSON.stringify },
    {
      name: 'nested JSON',
      project: { ...project, streams: { telemetry: nested } },
      encode: (readings) =>
        JSON.stringify(
          readings.map(({ device_id, event_id, timestamp_device, ...sensors }) => ({
            event: { id: event_id, time: timestamp_device },
            device: { id: device_id },
            object: { sensors },
          })),
        ),
    },
    { name: 'line protocol', project, path: '/api/v2/write', encode: (readings) => readings.map(lineOf).join('\n') },
  ];
}

function lineOf({ device_id, timestamp_device, ...values }: Reading): string {
  const fields = Object.entries(values).flatMap(([name, value]) =>
    value === null ? [] : `${name}=${JSON.stringify(value)}`,
  );
  return `telemetry,device_id=${device_id} ${fields} ${Date.parse(timestamp_device)}000000`;
}
