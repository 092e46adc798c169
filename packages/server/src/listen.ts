import { PortentError } from '@portent/errors';
import { listenToMqtt } from '@portent/ingest';
import { readConfig } from '@portent/runtime/config';
import { DEFAULT_DATA_DIR, DEFAULT_PORT } from './defaults.ts';

/** Listens to a broker with the credentials and certificates that `portent up` would use. */
export function listen(
  url: string,
  filter: string,
  stopping: AbortSignal,
  onProgress: (count: number) => void,
): ReturnType<typeof listenToMqtt> {
  const flags = { host: '127.0.0.1', port: DEFAULT_PORT, dataDir: DEFAULT_DATA_DIR };
  const { mqtt } = readConfig(flags, { ...process.env, MQTT_URL: url });
  if (!mqtt)
    throw new PortentError('invalid', 'The address of the broker is empty. Expected one such as mqtt://broker:1883.');
  return listenToMqtt(mqtt, filter, stopping, onProgress);
}
