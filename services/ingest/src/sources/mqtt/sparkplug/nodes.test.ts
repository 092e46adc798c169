import protobuf from 'protobufjs';
import { expect, test } from 'vitest';
import { SparkplugNodes } from './nodes.ts';
import definition from './payload.proto?raw';

const Payload = protobuf.parse(definition).root.lookupType('Payload');
const NOW = 1_767_600_000_000;

function reader() {
  const nodes = new SparkplugNodes();
  return (topic, payload, nowMs = NOW) =>
    nodes.read(`spBv1.0/g/${topic}`, Buffer.from(Payload.encode(payload).finish()), nowMs);
}

test('members of templates, signed numbers and values of bad quality', () => {
  const members = [
    { name: 'small', datatype: 1, intValue: 251 },
    { name: 'long', datatype: 4, longValue: -7 },
    { name: 'stale', doubleValue: 1, properties: { keys: ['Quality'], values: [{ intValue: 500 }] } },
  ];
  const metrics = [
    { name: 'Motor type', templateValue: { isDefinition: true, metrics: members } },
    { name: 'motor', templateValue: { metrics: members } },
  ];
  const [{ values }] = reader()('NBIRTH/n', { seq: 0, metrics }).readings;
  expect(Object.fromEntries(values)).toEqual({ 'motor/small': -5, 'motor/long': -7, 'motor/stale': Number.NaN });
});

test('a gap in the sequence asks for a rebirth, but not again at once, and 255 is followed by 0', () => {
  const read = reader();
  const asks = (seq, nowMs) => read('NDATA/n', { seq, metrics: [{ name: 'x', doubleValue: 1 }] }, nowMs).command?.topic;
  read('NBIRTH/n', { seq: 254 });
  const topic = 'spBv1.0/g/NCMD/n';
  expect([asks(255, NOW), asks(0, NOW), asks(2, NOW), asks(9, NOW + 4000), asks(20, NOW + 5000)]).toEqual([
    undefined,
    undefined,
    topic,
    undefined,
    topic,
  ]);
});

test("a node's death is timed by its own clock, and takes its devices along", () => {
  const read = reader();
  const slowMs = NOW - 60_000;
  read('NBIRTH/n', { timestamp: slowMs, seq: 0 });
  read('DBIRTH/n/d', { timestamp: slowMs, seq: 1, metrics: [{ name: 'x', doubleValue: 1 }] });
  expect(read('NDEATH/n', {}, NOW + 2000).readings).toMatchObject([
    { device: '', isDeath: true },
    { device: 'd', isDeath: true, timeMs: slowMs + 2000 },
  ]);
});

test('other bytes are refused, and commands are passed over', () => {
  const nodes = new SparkplugNodes();
  expect(nodes.read('spBv1.0/g/NDATA/n', Buffer.from('{"x":1}'), NOW).mistake).toContain('not a Sparkplug B payload');
  expect(nodes.read('spBv1.0/g/NCMD/n', Buffer.alloc(0), NOW)).toEqual({ readings: [] });
});
