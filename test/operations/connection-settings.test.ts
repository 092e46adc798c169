import { readFileSync } from 'node:fs';
import { misspeltVariables, readConfig } from '@portent/runtime/config';
import { expect, test } from 'vitest';
import { hasOpenssl, makeCertificates } from '../support/certificates.ts';

const NO_FILES = { ca: '', client: {}, server: {} };
const { ca, client, server } = hasOpenssl ? makeCertificates() : NO_FILES;
const KAFKA = { KAFKA_BROKERS: '127.0.0.1:1' };
const TLS = { ...KAFKA, KAFKA_TLS: 'TRUE' };
const read = (environment) => readConfig({ host: '127.0.0.1', port: 0, dataDir: '.' }, environment);

test.skipIf(!hasOpenssl).each([
  [{ KAFKA_TLS: 'true' }, 'KAFKA_TLS: has no effect without KAFKA_BROKERS'],
  [{ ...KAFKA, KAFKA_TLS: 'yes' }, 'KAFKA_TLS: expected true or false'],
  [{ ...KAFKA, KAFKA_TLS_CA_FILE: ca }, 'without KAFKA_TLS=true'],
  [{ ...KAFKA, KAFKA_SASL_PASSWORD: 's3cret' }, 'without KAFKA_SASL_MECHANISM and KAFKA_SASL_USERNAME'],
  [{ ...KAFKA, KAFKA_SASL_MECHANISM: 's3cret' }, 'expected plain, scram-sha-256 or scram-sha-512'],
  [{ ...TLS, KAFKA_TLS_CA_FILE: `${ca}.gone` }, '(ENOENT)'],
  [{ ...TLS, KAFKA_TLS_CA_FILE: client.key }, 'expected certificates in PEM format'],
  [{ ...TLS, KAFKA_TLS_KEY_FILE: '-----BEGIN s3cret' }, 'expected the path of a file'],
  [{ ...TLS, KAFKA_TLS_CERT_FILE: client.cert }, 'KAFKA_TLS_KEY_FILE: needed with'],
  [{ ...TLS, KAFKA_TLS_CERT_FILE: client.cert, KAFKA_TLS_KEY_FILE: server.key }, 'not the key of the certificate'],
  [{ MQTT_URL: 'broker:1883' }, 'expected mqtt://, mqtts://, ws:// or wss://'],
  [{ MQTT_URL: 'mqtt://me:s3cret@broker' }, 'in MQTT_USERNAME and MQTT_PASSWORD'],
  [{ MQTT_URL: 'mqtt://broker/plant' }, "the topic goes in the stream's mqtt.topic"],
  [{ MQTT_URL: 'mqtt://broker', MQTT_PASSWORD: 's3cret' }, 'without MQTT_USERNAME'],
  [{ MQTT_URL: 'ws://broker/mqtt', MQTT_TLS_CA_FILE: ca }, 'without an MQTT_URL with mqtts:// or wss://'],
  [{ DATABASE_URL: 'postgres://me:12/s3cret@host/db' }, 'write / as %2F'],
  [{ DATABASE_URL: 'postgres://me:s3cret#1@host/db' }, 'write / as %2F'],
  [{ PORTENT_MAX_BACKLOG: '999' }, 'expected a whole number from 1000'],
])('%j is refused, and no secret is repeated', (environment, message) => {
  expect(() => read(environment)).toThrow(message);
  expect(() => read(environment)).not.toThrow('s3cret');
});

test.skipIf(!hasOpenssl)('settings that belong together are read', () => {
  const files = { KAFKA_TLS_CA_FILE: ca, KAFKA_TLS_CERT_FILE: client.cert, KAFKA_TLS_KEY_FILE: client.key };
  const [caText, cert, key] = Object.values(files).map((path) => readFileSync(path, 'utf8'));
  expect(read({ ...TLS, ...files, KAFKA_REPLICATION_FACTOR: '3' }).kafkaOptions).toEqual({
    tls: { ca: caText, cert, key },
    replicationFactor: 3,
  });
  for (const DATABASE_URL of ['postgres://me@/db?host=/run/postgresql', 'postgres://me@a.b:p@ss@host/db?user=a@b'])
    expect(read({ DATABASE_URL, KAFKA_TLS: 'false' }).databaseUrl).toBe(DATABASE_URL);
});

test('a variable that is one letter off is pointed out, and those of Kubernetes and others are not', () => {
  const others = {
    KAFKA_PORT: 'tcp://a:1',
    PORTENT_GATEWAY_PORT: '1',
    DATABASE_URI: 'a',
    DATABASE_URL: 'postgres://a',
  };
  expect(misspeltVariables({ ...others, KAFKA_BROKER: 'a:1', PORTENT_APIKEY: 'secret' })).toEqual([
    'KAFKA_BROKER is not read. Did you mean KAFKA_BROKERS?',
    'PORTENT_APIKEY is not read. Did you mean PORTENT_API_KEY?',
  ]);
  expect(misspeltVariables({ KAFKA_BOOTSTRAP_SERVERS: 'a:1' })).toEqual([
    'KAFKA_BOOTSTRAP_SERVERS is not read. Did you mean KAFKA_BROKERS?',
  ]);
});
