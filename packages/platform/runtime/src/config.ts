import { isIP } from 'node:net';
import type { KafkaOptions } from '@portent/bus';
import { nearest, PortentError } from '@portent/errors';
import { z } from 'zod';
import { readTlsFiles, type TlsFiles } from './tls-files.ts';

export interface MqttSettings {
  url: string;
  username?: string;
  password?: string;
  tls: TlsFiles;
}

export interface Config {
  host: string;
  port: number;
  dataDir: string;
  databaseUrl?: string;
  kafkaBrokers?: string[];
  kafkaOptions: KafkaOptions;
  mqtt?: MqttSettings;
  topicPrefix: string;
  /** Fixed at a deployment's first start. */
  partitions?: number;
  /** How many readings may wait in the log before input is held back. */
  maxBacklog?: number;
  apiKey?: string;
  /** Where other services reach this process. */
  advertisedUrl?: string;
  /** Where people reach the console. */
  publicUrl?: string;
  logLevel: string;
  /** The memory budget for the models that a service has loaded. */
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
const anyCase = <const Word extends string>(words: [Word, ...Word[]]) =>
  z
    .string()
    .toLowerCase()
    .pipe(z.enum(words, `expected ${words.slice(0, -1).join(', ')} or ${words.at(-1)}`));
const Environment = z.object({
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'expected postgres://user:password@host:port/database')
    // Otherwise part of the password would be taken for the host or the database, and be shown in errors.
    .refine(
      (url) => URL.canParse(url.replace('@/', '@host/')) && !/^[^/]*\/\/[^/?#]*(\/[^?]*|#.*)@/.test(url),
      'this is not a valid URL; in a password, write / as %2F, # as %23 and ? as %3F',
    )
    .optional(),
  KAFKA_BROKERS: z
    .string()
    .transform((list) => list.split(',').map((broker) => broker.trim()))
    .refine(
      (brokers) => brokers.every((broker) => /^[^\s/]+:\d+$/.test(broker)),
      'expected host:port, separated by commas, and no scheme such as PLAINTEXT://',
    )
    .optional(),
  KAFKA_TLS: anyCase(['true', 'false']).optional(),
  KAFKA_SASL_MECHANISM: anyCase(['plain', 'scram-sha-256', 'scram-sha-512']).optional(),
  KAFKA_SASL_USERNAME: z.string().optional(),
  KAFKA_SASL_PASSWORD: z.string().optional(),
  KAFKA_REPLICATION_FACTOR: wholeNumber(1, 32_767).optional(),
  MQTT_URL: z
    .url({ protocol: /^(mqtt|ws)s?$/, hostname: /./, error: 'expected mqtt://, mqtts://, ws:// or wss:// and a host' })
    .refine((url) => !/^[^?]*@/.test(url), 'give the user and the password in MQTT_USERNAME and MQTT_PASSWORD')
    .refine(
      (url) => !/^mqtts?:\/\/[^/?]*(\/.|\?)/i.test(url),
      "expected only a host and a port; the topic goes in the stream's mqtt.topic",
    )
    .optional(),
  MQTT_USERNAME: z.string().optional(),
  MQTT_PASSWORD: z.string().optional(),
  PORTENT_TOPIC_PREFIX: z
    .string()
    .regex(/^[\w.-]{1,100}$/, 'expected letters, digits, ".", "_" and "-"')
    .default('portent'),
  PORTENT_PARTITIONS: wholeNumber(1, 256).optional(),
  PORTENT_MAX_BACKLOG: wholeNumber(1000, 1e12).optional(),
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

type Variables = z.infer<typeof Environment>;
type Given = Record<string, string | undefined>;

const MAX_TYPOS = 1;
/** Variable names that people write from habit. */
const OTHER_NAMES = new Map([
  ['PORTENT_KEY', 'PORTENT_API_KEY'],
  ['KAFKA_BOOTSTRAP_SERVERS', 'KAFKA_BROKERS'],
  ['POSTGRES_URL', 'DATABASE_URL'],
]);
const SASL = ['KAFKA_SASL_MECHANISM', 'KAFKA_SASL_USERNAME', 'KAFKA_SASL_PASSWORD'];
const tlsFilesOf = (prefix: string) => ['CA', 'CERT', 'KEY'].map((part) => `${prefix}_${part}_FILE`);

/** All of Portent's variables, whichever part reads them. */
export const VARIABLES = [
  ...Object.keys(Environment.shape),
  ...['KAFKA_TLS', 'MQTT_TLS'].flatMap(tlsFilesOf),
  ...['PORTENT_URL', 'PORTENT_ACTOR', 'PORTENT_RETRAIN_COMMANDS'],
].sort();

/**
 * Returns a warning for each variable whose name is nearly one of Portent's. It is not refused, since it may be another
 * program's.
 */
export function misspeltVariables(environment: Given): string[] {
  return Object.keys(environment).flatMap((name) => {
    const meant = VARIABLES.includes(name) ? undefined : (OTHER_NAMES.get(name) ?? nearest(name, VARIABLES, MAX_TYPOS));
    return meant && !environment[meant] ? [`${name} is not read. Did you mean ${meant}?`] : [];
  });
}

/**
 * Refuses a setting that would have no effect. That matters most for a setting that was meant to secure a connection.
 */
function refuseWithout(needed: string, names: string[], environment: Given): void {
  const idle = names.find((name) => environment[name]);
  if (idle) throw new PortentError('invalid', `${idle}: has no effect without ${needed}; set that, or unset this`);
}

function kafkaOptionsOf(variables: Variables, environment: Given): KafkaOptions {
  const { KAFKA_SASL_MECHANISM: mechanism, KAFKA_SASL_USERNAME: username, KAFKA_SASL_PASSWORD: password } = variables;
  const hasTls = variables.KAFKA_TLS === 'true';
  if (!variables.KAFKA_BROKERS)
    refuseWithout(
      'KAFKA_BROKERS',
      [...(hasTls ? ['KAFKA_TLS'] : []), ...SASL, 'KAFKA_REPLICATION_FACTOR'],
      environment,
    );
  if (!hasTls) refuseWithout('KAFKA_TLS=true', tlsFilesOf('KAFKA_TLS'), environment);
  const sasl = mechanism && username && password ? { mechanism, username, password } : undefined;
  if (!sasl) refuseWithout(SASL.filter((name) => !environment[name]).join(' and '), SASL, environment);
  return {
    tls: hasTls ? readTlsFiles('KAFKA_TLS', environment) : undefined,
    sasl,
    replicationFactor: variables.KAFKA_REPLICATION_FACTOR,
  };
}

function mqttOf(variables: Variables, environment: Given): MqttSettings | undefined {
  const { MQTT_URL: url, MQTT_USERNAME: username, MQTT_PASSWORD: password } = variables;
  if (!url) refuseWithout('MQTT_URL', ['MQTT_USERNAME', 'MQTT_PASSWORD'], environment);
  if (!username) refuseWithout('MQTT_USERNAME', ['MQTT_PASSWORD'], environment);
  if (!/^(mqtts|wss):/i.test(url ?? ''))
    refuseWithout('an MQTT_URL with mqtts:// or wss://', tlsFilesOf('MQTT_TLS'), environment);
  return url ? { url, username, password, tls: readTlsFiles('MQTT_TLS', environment) } : undefined;
}

export function readConfig(flags: Pick<Config, 'host' | 'port' | 'dataDir'>, environment: Given): Config {
  const parsed = Environment.safeParse(Object.fromEntries(Object.entries(environment).filter(([, value]) => value)));
  if (!parsed.success) {
    // The values stay out of the message, because they may hold passwords.
    throw new PortentError(
      'invalid',
      parsed.error.issues.map(({ path, message }) => `${String(path[0])}: ${message}`).join('\n'),
    );
  }
  const variables = parsed.data;
  return {
    host: flags.host,
    port: flags.port,
    dataDir: flags.dataDir,
    databaseUrl: variables.DATABASE_URL,
    kafkaBrokers: variables.KAFKA_BROKERS,
    kafkaOptions: kafkaOptionsOf(variables, environment),
    mqtt: mqttOf(variables, environment),
    topicPrefix: variables.PORTENT_TOPIC_PREFIX.replace(/\.$/, ''),
    partitions: variables.PORTENT_PARTITIONS,
    maxBacklog: variables.PORTENT_MAX_BACKLOG,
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
