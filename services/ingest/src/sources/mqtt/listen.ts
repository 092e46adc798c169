import { randomUUID } from 'node:crypto';
import { SPARKPLUG_NAMESPACE } from '@portent/project';
import type { MqttSettings } from '@portent/runtime/config';
import { decodeText } from '@portent/text/decode';
import { Connection, type Published } from './connection.ts';
import { mqttFailure } from './failures.ts';
import { SparkplugNodes } from './sparkplug/nodes.ts';

const MAX_MESSAGES = 20_000;
const MAX_BYTES = 32 * 2 ** 20;

export interface Heard {
  topic: string;
  /** For Sparkplug, a JSON object of the metrics' values. */
  payload: string;
  arrivalMs: number;
}

/** The messages on a topic filter, retained ones included, until `stopping` aborts or there are plenty. */
export async function listenToMqtt(
  settings: MqttSettings,
  filter: string,
  stopping: AbortSignal,
  onProgress: (count: number) => void,
): Promise<Heard[]> {
  const connection = await Connection.open(settings, `portent-init-${randomUUID().slice(0, 8)}`);
  const nodes = new SparkplugNodes();
  const heard: Heard[] = [];
  let bytes = 0;

  function payloadsOf({ topic, payload }: Published): string[] {
    if (!topic.startsWith(`${SPARKPLUG_NAMESPACE}/`)) return [decodeText(payload)];
    const { readings, command } = nodes.read(topic, payload, Date.now());
    if (command) connection.publish(command.topic, command.payload);
    return readings.map(({ values }) => JSON.stringify(Object.fromEntries(values)));
  }

  try {
    await connection.unlessLost(connection.accepted);
    await connection.subscribe(filter, { withRetained: true });
    const ended = AbortSignal.any([stopping, connection.lost]);
    while (!ended.aborted && heard.length < MAX_MESSAGES && bytes < MAX_BYTES) {
      onProgress(heard.length);
      await connection.untilMessage(ended);
      const batch = connection.takeWaiting();
      connection.acknowledge(batch);
      for (const published of batch) {
        bytes += published.payload.length;
        for (const payload of payloadsOf(published))
          heard.push({ topic: published.topic, payload, arrivalMs: Date.now() });
      }
    }
    connection.lost.throwIfAborted();
    return heard;
  } catch (error) {
    throw mqttFailure(error, settings);
  } finally {
    await connection.close({ endsSession: true });
  }
}
