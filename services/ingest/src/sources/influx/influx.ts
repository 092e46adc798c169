import { MAX_BODY_BYTES, ROUTES, type TimePrecision } from '@portent/contracts';
import { nearest, PortentError, quote, suggest } from '@portent/errors';
import { splitByMeasurement } from '@portent/ingestion';
import { decodeText } from '@portent/text/decode';
import { type Part, type Stray, writeParts } from '../../intake/agent-writes.ts';
import type { Intake } from '../../intake/intake.ts';
import { cleanUpload } from '../../intake/requests.ts';
import type { Source } from '../source.ts';

const ORIGIN = 'line protocol';
/** Clients read the version from the answer to a ping. This is the first that had both write routes. */
const PING_HEADERS = { 'x-influxdb-version': '1.8.10', 'x-influxdb-build': 'Portent' };
const EXPLAINED_STRAYS = 5;

/** InfluxDB's write routes. A line's measurement names its stream. */
export const influx: Source = {
  name: 'influx',
  start({ router }, intakes) {
    router.on(ROUTES.ping, async ({ takeResponse }) => void takeResponse().writeHead(204, PING_HEADERS).end());
    for (const route of [ROUTES.writeLines, ROUTES.writeLinesV2])
      router.on(
        route,
        async ({ query, readBody }) => void (await write(intakes, await readBody(MAX_BODY_BYTES), query.precision)),
      );
  },
};

async function write(intakes: ReadonlyMap<string, Intake>, body: Buffer, precision: TimePrecision): Promise<void> {
  const text = decodeText(body);
  if (/^\s*[[{]/.test(text))
    throw new PortentError(
      'invalid',
      'This route takes line protocol. Send JSON to /api/v1/streams/{stream}/readings.',
    );
  const parts: Part[] = [];
  const strays: Stray[] = [];
  for (const [measurement, lines] of splitByMeasurement(text)) {
    const intake = intakes.get(measurement);
    if (intake) {
      const clean = () => cleanUpload(intake, { lines, precision, history: false }, lines.length * lines[0].length);
      parts.push({ intake, clean, textOf: (index) => lines[index] });
    } else if (strays.length < EXPLAINED_STRAYS) {
      const reason = `the measurement ${quote(measurement)} names no stream. ${suggest(measurement, intakes.keys())}`;
      strays.push({ reason, count: lines.length });
      // Whoever waits for a stream's first reading should see what comes instead.
      const empty = [...intakes.values()]
        .filter(({ log }) => log.watermarkMs === null)
        .map(({ log }) => log.stream.name);
      const meant = intakes.get(nearest(measurement, empty, Number.POSITIVE_INFINITY) ?? '');
      await meant?.monitor.refuse([{ origin: ORIGIN, reason, message: lines[0] }]);
    } else strays[0].count += lines.length;
  }
  await writeParts(ORIGIN, parts, strays);
}
