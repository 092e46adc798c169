import { MAX_REMOTE_WRITE_BYTES, ROUTES } from '@portent/contracts';
import { messageOf, PortentError } from '@portent/errors';
import protobuf from 'protobufjs';
import { type Part, writeParts } from '../../intake/agent-writes.ts';
import type { Intake } from '../../intake/intake.ts';
import { cleanRecords } from '../../intake/requests.ts';
import type { Source } from '../source.ts';
import definition from './remote-write.proto?raw';
import { type Series, SeriesReader, seriesText } from './series.ts';

interface WriteRequest {
  timeseries: { labels: { name: string; value: string }[]; samples: { value: number; timestamp: unknown }[] }[];
}

let requestType: protobuf.Type | undefined;

/** Prometheus's remote write 1.0. Series that no field reads are passed over, as Prometheus sends all that it has. */
export const prometheus: Source = {
  name: 'prometheus',
  start({ router }, intakes) {
    let readers: { intake: Intake; reader: SeriesReader }[] | undefined;
    router.on(ROUTES.remoteWrite, async ({ request, readBody }) => {
      if (request.headers['content-type']?.includes('io.prometheus.write.v2'))
        throw new PortentError(
          'unsupported',
          'Portent takes remote write 1.0. Set protobuf_message to prometheus.WriteRequest.',
        );
      const all = decode(await readBody(MAX_REMOTE_WRITE_BYTES));
      readers ??= [...intakes.values()].map((intake) => ({ intake, reader: new SeriesReader(intake.log.stream) }));
      const keyed = readers.map(({ reader }) => all.filter(({ labels }) => labels.has(reader.stream.key)));
      const taken = new Set(
        readers.flatMap(({ reader }, at) => keyed[at].filter((one) => reader.cellsOf(one).length > 0)),
      );
      const parts: Part[] = [];
      for (const [at, { intake, reader }] of readers.entries()) {
        // A series that lacks the key is refused for that, unless it is another stream's.
        const own = all.filter(
          (one) => (one.labels.has(reader.stream.key) || !taken.has(one)) && reader.cellsOf(one).length > 0,
        );
        const others = keyed[at].filter((one) => !taken.has(one)).map(({ labels }) => labels.get('__name__') ?? '');
        await intake.monitor.observe({ unread: [...new Set(others)] });
        if (own.length > 0) parts.push(partOf(intake, reader.readingsOf(own)));
      }
      await writeParts('Prometheus', parts, []);
      return undefined;
    });
  },
};

function partOf(intake: Intake, readings: ReturnType<SeriesReader['readingsOf']>): Part {
  return {
    intake,
    clean: () => cleanRecords(intake, () => [{ records: readings.map(({ picked }) => picked) }]),
    textOf: (index) => seriesText(readings[index].series),
  };
}

function decode(body: Buffer): Series[] {
  requestType ??= protobuf.parse(definition).root.lookupType('WriteRequest');
  try {
    return (requestType.decode(body) as unknown as WriteRequest).timeseries.map(({ labels, samples }) => ({
      labels: new Map(labels.map(({ name, value }) => [name, value])),
      samples: samples.map(({ value, timestamp }) => ({ value, timeMs: Number(timestamp) })),
    }));
  } catch (error) {
    throw new PortentError(
      'invalid',
      `The body is not a remote write request (${messageOf(error)}). Send protobuf with Content-Encoding: snappy.`,
    );
  }
}
