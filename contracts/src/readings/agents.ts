// The write protocols of InfluxDB and Prometheus, which monitoring agents speak.
import { z } from 'zod';

/** Unpacked. Prometheus sends a few hundred kilobytes at a time. */
export const MAX_REMOTE_WRITE_BYTES = 10 * 1024 * 1024;

/** Clients also send a database, bucket or organisation. The measurement alone names the stream. */
export const LineProtocolQuery = z.object({
  precision: z.enum(['ns', 'n', 'us', 'u', 'ms', 's', 'm', 'h', '']).default('ns').describe('The unit of timestamps'),
});
export type TimePrecision = z.infer<typeof LineProtocolQuery>['precision'];

const AGENT_PATHS = {
  '/write': 'InfluxDB 1',
  '/ping': 'InfluxDB 1',
  '/api/v2/write': 'InfluxDB 2',
  '/api/v1/write': 'Prometheus',
} as const;

/** The protocol that a URL belongs to, if it is an agent's. */
export function agentProtocolOf(url: string): (typeof AGENT_PATHS)[keyof typeof AGENT_PATHS] | undefined {
  return AGENT_PATHS[url.split('?', 1)[0] as keyof typeof AGENT_PATHS];
}
