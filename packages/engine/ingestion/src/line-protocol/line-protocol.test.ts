import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseLineProtocol, splitByMeasurement } from './line-protocol.ts';

function parse(text, columns = ['id', 'x'], precision = 'ns') {
  return [...splitByMeasurement(text)].flatMap(([measurement, lines]) =>
    parseLineProtocol(lines, precision, columns, columns.length).records.map((record) => ({ measurement, ...record })),
  );
}

test('reads back whatever is written with the escapes of the protocol', () => {
  const name = fc.stringMatching(/^[a-zé][a-z ,="é]{0,6}[a-z]$/);
  const value = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x + 0),
    fc.boolean(),
    fc.stringMatching(/^[a-z ,="\\]{0,9}$/),
  );
  const point = fc.record({ id: name, x: value, ms: fc.integer({ min: 1e12, max: 2e12 }), ns: fc.nat(999_999) });
  const escaped = (text, special = /[ ,=]/g) => text.replace(special, '\\$&');
  fc.assert(
    fc.property(name, name, fc.array(point, { minLength: 1 }), (measurement, field, points) => {
      const lines = points.map(({ id, x, ms, ns }) => {
        const written = typeof x === 'string' ? `"${escaped(x, /["\\]/g)}"` : x;
        return `${escaped(measurement, /[ ,]/g)},ID=${escaped(id)} ${escaped(field)}=${written},N=1i ${ms}${String(ns).padStart(6, '0')}`;
      });
      expect(parse(`# a comment\r\n${lines.join('\r\n')}\r\n`, ['ID', field])).toMatchObject(
        points.map(({ id, x, ms, ns }) => ({ measurement, cells: [id, x], sentMs: ms, nanoseconds: ns })),
      );
    }),
    { seed: 5, numRuns: 300 },
  );
});

test.each([
  ['m,id=a', 'expected a field'],
  ['m,id x=1', 'expected a tag'],
  ['m x=1.2.3', '"1.2.3" is not a number'],
  ['m x="open', 'is not a number, a boolean or text in quotes'],
  ['m x=1 noon', 'expected a timestamp'],
  ['m x=1 1767600000', 'set "precision"'],
])('%s costs only itself', (line, reason) => {
  expect(parse(`${line}\nm,id=b x=9007199254740993i,note="a"`)).toMatchObject([
    { reason: expect.stringContaining(reason) },
    { cells: ['b', '9007199254740993'], isUntimed: true },
  ]);
});

test.each([
  ['s', '1767600000'],
  ['ms', '1767600000000'],
  ['u', '1767600000000000'],
  ['h', '491000'],
])('the precision %s', (precision, time) => {
  expect(parse(`m x=1 ${time}`, ['x'], precision)[0].sentMs).toBe(Date.parse('2026-01-05T08:00Z'));
});
