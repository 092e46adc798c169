import { mqttTopicReader } from '@portent/project';
import type { Source } from '../source.ts';
import { readMqtt } from './input.ts';
import { checkMqtt } from './probe.ts';

export const mqtt: Source = {
  name: 'mqtt',
  start: readMqtt,
  check: checkMqtt,
  originOf(origin, { streams }) {
    const [, name, topic] = /^mqtt:([\w-]+):(.*)$/s.exec(origin) ?? [];
    if (!name) return undefined;
    const { sources, key = '' } = streams.get(name) ?? {};
    const { field } = mqttTopicReader([sources?.mqtt?.topic ?? ''], key)(topic);
    return { stream: name, keyBinds: true, field };
  },
};
