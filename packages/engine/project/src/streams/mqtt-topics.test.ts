import { expect, test } from 'vitest';
import { parseProject } from '../parse.ts';
import { mqttFilterOf, mqttTopicReader } from './mqtt-topics.ts';

const withTopic = (topic: string) =>
  parseProject(`version: 1
name: plant
entities: { pump: {} }
streams:
  flow: { entity: pump, key: id, time: at, fields: { litres: {} }, mqtt: { topic: ${JSON.stringify(topic)} } }
`);

test.each([
  ['plant/{pump}', 'may be in braces, each as a whole level: plant/{id}/{field}'],
  ['plant/pump-{id}', 'as a whole level'],
  ['{id}/{id}', '{id} may appear only once'],
  ['{field}/{field}', '{field} may appear only once'],
  ['plant/#/{id}', '# must be the last level'],
  ['plant/a+', '+ and # must each be a whole level'],
  ['$share/group/plant', 'set "sessions"'],
  ['plant\0', 'control characters'],
])('the topic %j is refused', (topic, message) => {
  expect(() => withTopic(topic)).toThrow(message);
});

test('the newest pattern that matches a topic names its entity', () => {
  expect(mqttFilterOf('plant/+/{id}/#')).toBe('plant/+/+/#');
  const read = mqttTopicReader(['plant/north/{id}/#', 'plant/{old}/{field}', 'all'], 'id');
  const topics = ['plant/north/a', 'plant/north/b/x/y', 'plant/c/flow', 'plant/d/flow/more', 'plant/north', 'all'];
  expect(topics.map((topic) => read(topic).key)).toEqual(['a', 'b', 'c', undefined, undefined, undefined]);
  expect(read('plant/c/flow').field).toBe('flow');
  expect(mqttTopicReader(['farm/{field}'], 'field')('farm/north')).toEqual({ key: 'north' });
});

test('a subscription has one session by default', () => {
  expect(withTopic('open').streams.get('flow')?.sources.mqtt).toEqual({ topic: 'open', sessions: 1 });
});
