import { expect, test } from 'vitest';
import { parseProject } from '../parse.ts';
import { mqttEntityFinder, mqttFilterOf } from './mqtt-topics.ts';

const withTopic = (topic: string) =>
  parseProject(`version: 1
name: plant
entities: { pump: {} }
streams:
  flow: { entity: pump, key: id, time: at, fields: { litres: {} }, mqtt: { topic: ${JSON.stringify(topic)} } }
`);

test.each([
  ['plant/{pump}', "only the stream's key may be in braces, as a whole level: plant/{id}/data"],
  ['plant/pump-{id}', 'as a whole level'],
  ['{id}/{id}', '{id} may appear only once'],
  ['plant/#/{id}', '# must be the last level'],
  ['plant/a+', '+ and # must each be a whole level'],
  ['$share/group/plant', 'set "sessions"'],
  ['plant\0', 'control characters'],
])('the topic %j is refused', (topic, message) => {
  expect(() => withTopic(topic)).toThrow(message);
});

test('the newest pattern that matches a topic names its entity', () => {
  expect(mqttFilterOf('plant/+/{id}/#')).toBe('plant/+/+/#');
  const entityOf = mqttEntityFinder(['plant/north/{id}/#', 'plant/{old}/+', 'all']);
  const topics = ['plant/north/a', 'plant/north/b/x/y', 'plant/c/flow', 'plant/d/flow/more', 'plant/north', 'all'];
  expect(topics.map(entityOf)).toEqual(['a', 'b', 'c', undefined, undefined, undefined]);
});

test('a subscription has one session by default', () => {
  expect(withTopic('open').streams.get('flow')?.sources.mqtt).toEqual({ topic: 'open', sessions: 1 });
});
