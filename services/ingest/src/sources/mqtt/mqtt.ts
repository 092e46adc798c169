import type { Source } from '../source.ts';
import { readMqtt } from './input.ts';
import { checkMqtt } from './probe.ts';

export const mqtt: Source = {
  name: 'mqtt',
  start: readMqtt,
  check: checkMqtt,
  originOf(topic) {
    const stream = /^mqtt:([\w-]+):/.exec(topic)?.[1];
    return stream ? { stream, keyBinds: true } : undefined;
  },
};
