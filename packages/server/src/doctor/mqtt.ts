import { probeMqtt } from '@portent/ingest';
import type { Project } from '@portent/project';
import type { Config } from '@portent/runtime/config';
import { formatCount } from '@portent/text';
import type { Notes } from './findings.ts';

export async function checkMqtt(notes: Notes, { mqtt, topicPrefix }: Config, project?: Project): Promise<void> {
  const streams = [...(project?.streams.values() ?? [])].filter((stream) => stream.mqtt);
  if (!mqtt) {
    if (streams.length > 0)
      notes.problem(`the stream ${streams[0].name} has a topic, and there is no broker. Set MQTT_URL.`);
    return;
  }
  const warning = await probeMqtt(mqtt, topicPrefix, streams);
  if (warning) notes.warning(warning);
  if (project && streams.length === 0)
    notes.warning('no stream has an "mqtt" topic. Give one a topic, or unset MQTT_URL.');
  else notes.ok(`${new URL(mqtt.url).host} took a connection and ${formatCount(streams.length, 'subscription')}`);
}
