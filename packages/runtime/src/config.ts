import { isIP } from 'node:net';
import { PortentError, quote } from '@portent/errors';
import { z } from 'zod';

export interface Config {
  host: string;
  port: number;
  dataDir: string;
  databaseUrl?: string;
  kafkaBrokers?: string[];
  topicPrefix: string;
  /** Fixed at a deployment's first start. */
  partitions?: number;
  apiKey?: string;
  /** Where other services reach this process. */
  advertisedUrl?: string;
  /** Where people reach the console. */
  publicUrl?: string;
  logLevel: string;
  /** For the models that a service has loaded. */
  modelMemoryBytes: number;
  /** How long an invocation waits for the database. */
  lookUpTimeoutMs: number;
  /** The folder or bucket of the Iceberg tables. Without it nothing is exported. */
  icebergUrl?: string;
}

const wholeNumber = (least: number, most: number) => {
  const expected = `expected a whole number from ${least} to ${most}`;
  return z.coerce.number(expected).int(expected).min(least, expected).max(most, expected);
};
const Environment = z.object({
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'expected postgres://user:password@host:port/database')
    .optional(),
  KAFKA_BROKERS: z
    .string()
    .transform((list) => list.split(',').map((broker) => broker.trim()))
    .refine(
      (brokers) => brokers.every((broker) => /^[^\s/]+:\d+$/.test(broker)),
      'expected host:port, separated by commas',
    )
    .optional(),
  PORTENT_TOPIC_PREFIX: z
    .string()
    .regex(/^[\w.-]{1,100}$/, 'expected letters, digits, ".", "_" and "-"')
    .default('portent'),
  PORTENT_PARTITIONS: wholeNumber(1, 256).optional(),
  PORTENT_MODEL_MEMORY_MB: wholeNumber(1, 1_000_000).default(1024),
  PORTENT_LOOKUP_TIMEOUT_MS: wholeNumber(1, 60_000).default(500),
  PORTENT_ICEBERG_URL: z.string().optional(),
  PORTENT_API_KEY: z
    .string()
    .regex(/^[!-~]{16,}$/, 'expected at least 16 characters and no spaces')
    .optional(),
  PORTENT_ADVERTISED_URL: z
    .url({ protocol: /^http$/, error: 'expected a URL such as http://ingest-0:7400' })
    .optional(),
  PORTENT_PUBLIC_URL: z
    .url({ protocol: /^https?$/, error: 'expected a URL such as https://portent.example.com' })
    .max(200)
    .optional(),
  PORTENT_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
});

export function readConfig(
  flags: Pick<Config, 'host' | 'port' | 'dataDir'>,
  environment: Record<string, string | undefined>,
): Config {
  const parsed = Environment.safeParse(Object.fromEntries(Object.entries(environment).filter(([, value]) => value)));
  if (!parsed.success) {
    // The values stay out of the message, because they may hold passwords.
    throw new PortentError(
      'invalid',
      parsed.error.issues.map(({ path, message }) => `${String(path[0])}: ${message}`).join('\n'),
    );
  }
  const variables = parsed.data;
  if (!isLoopback(flags.host) && !variables.PORTENT_API_KEY) {
    throw new PortentError(
      'invalid',
      `Other machines can reach ${quote(flags.host)}, so Portent needs an API key there. Set PORTENT_API_KEY to a ` +
        'secret of at least 16 characters, or leave out --host.',
    );
  }
  return {
    host: flags.host,
    port: flags.port,
    dataDir: flags.dataDir,
    databaseUrl: variables.DATABASE_URL,
    kafkaBrokers: variables.KAFKA_BROKERS,
    topicPrefix: variables.PORTENT_TOPIC_PREFIX.replace(/\.$/, ''),
    partitions: variables.PORTENT_PARTITIONS,
    apiKey: variables.PORTENT_API_KEY,
    advertisedUrl: variables.PORTENT_ADVERTISED_URL,
    publicUrl: variables.PORTENT_PUBLIC_URL,
    logLevel: variables.PORTENT_LOG_LEVEL,
    modelMemoryBytes: variables.PORTENT_MODEL_MEMORY_MB * 2 ** 20,
    lookUpTimeoutMs: variables.PORTENT_LOOKUP_TIMEOUT_MS,
    icebergUrl: variables.PORTENT_ICEBERG_URL,
  };
}

export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) || (isIP(host) === 4 && host.startsWith('127.'));
}
