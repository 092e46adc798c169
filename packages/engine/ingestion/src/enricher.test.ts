import { packNumbers, packParts } from '@portent/packing';
import { parseProject } from '@portent/project';
import { expect, test } from 'vitest';
import { Cleaner } from './cleaning/cleaner.ts';
import { Enricher } from './enricher.ts';

const streamWith = (fields: string) =>
  parseProject(
    `{ version: 1, name: t, entities: { e: {} }, streams: { s: { entity: e, key: k, time: t, fields: { ${fields} } } } }`,
  ).streams.get('s');

function frameOf(stream, seconds: string[], values: object) {
  const cleaner = new Cleaner(stream, 1);
  for (const second of seconds) cleaner.add({ k: 'a', t: `2024-01-01T00:00:${second}Z`, ...values }, Date.now());
  return cleaner.finish()[0].frame;
}
const seenOf = (identities: Iterable<number>) => new Set(identities);

test('a reading with microseconds that release 0.1.0 stored is a repeat after the upgrade, and later ones are told apart', () => {
  const stream = streamWith('x: {}');
  // That release gave 01.000250 the identity of 01.000.
  const old = frameOf(stream, ['01.000'], { x: 1 });
  const header = {
    numbers: [
      ['newest', 1],
      ['newest sent', 1],
    ],
    lists: [],
    entityIds: ['a'],
    texts: {},
  };
  const memory = packNumbers(header, Float64Array.of(old.times[0], old.times[0]));
  const enricher = new Enricher(stream, () => ({}), packParts([['newest', packParts([['', memory]])]]));
  const frame = frameOf(stream, ['01.000250', '02.000', '02.000250'], { x: 1 });
  expect([...enricher.enrich(frame, seenOf(old.identities)).identities]).toEqual([...frame.identities.slice(1)]);
});

test('a reading with microseconds is a repeat after a field is added, and its neighbour is not', () => {
  const [before, after] = [streamWith('x: {}'), streamWith('x: {}, y: {}')];
  const [first, seen] = [frameOf(before, ['01.000250'], { x: 1, y: 2 }), seenOf([])];
  const enricher = new Enricher(after, () => ({}), undefined, [before]);
  enricher.enrich(first, seen);
  const again = frameOf(after, ['01.000250', '01.000500'], { x: 1, y: 2 });
  expect([...enricher.enrich(again, seen).identities]).toEqual([again.identities[1]]);
});
