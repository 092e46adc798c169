import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FlatJson } from './flat-json.ts';
import { parseRecords } from './json-records.ts';

const COLUMNS = ['id', 'a', 'ab', 'temperature', ''];
const space = fc.constantFrom('', '', '', ' ', '\t', '\r');
const digits = fc.stringMatching(/^[0-9]{1,12}$/);
const number = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.tuple(fc.constantFrom('', '-'), fc.nat(), digits).map(([sign, whole, fraction]) => `${sign}${whole}.${fraction}`),
  fc.constantFrom('0', '-0', '1E+2', '1e400', '9007199254740993'),
);
const value = fc.oneof(
  number,
  fc.constantFrom('true', 'false', 'null'),
  fc.stringMatching(/^[a-z0-9 :,{}[\]-]{0,20}$/).map((text) => `"${text}"`),
);
const member = fc
  .tuple(space, fc.constantFrom(...COLUMNS, 'other'), space, space, value, space)
  .map(([a, key, b, c, text, d]) => `${a}"${key}"${b}:${c}${text}${d}`);
const object = fc.array(member, { minLength: 1, maxLength: 6 }).map((members) => `{${members.join(',')}}`);
const body = fc
  .tuple(fc.array(object, { minLength: 1, maxLength: 5 }), fc.constantFrom('list', 'json', 'ndjson'))
  .map(([objects, form]) =>
    form === 'list' ? { text: `[${objects.join(',\n')}]`, format: 'json' } : { text: objects.join('\n'), format: form },
  );

/** Between other bytes, as a message of a topic is. */
function read(text, format) {
  const bytes = Buffer.from(`{"a":1}${text}5e1,"a":2}]`);
  const json = new FlatJson(bytes, COLUMNS);
  json.read('json', 0, 7);
  return json.read(format, 7, 7 + Buffer.byteLength(text))?.map(({ cells }) => cells);
}

function parse(text, format) {
  return parseRecords(text, format).map((record) =>
    record?.constructor === Object ? COLUMNS.map((column) => record[column]) : record,
  );
}

test('reads every flat body as JSON.parse does', () => {
  fc.assert(
    fc.property(body, ({ text, format }) => {
      expect(read(text, format)).toEqual(parse(text, format));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('after any small damage, it gives up or still agrees', () => {
  const put = fc.constantFrom(...'{}[],:"\\.-+e0 \n\0ü', '', 'NaN', '\\u0061');
  let agreed = 0;
  fc.assert(
    fc.property(body, fc.nat(), fc.nat(2), put, ({ text, format }, place, cut, added) => {
      const at = place % (text.length + 1);
      const damaged = text.slice(0, at) + added + text.slice(at + cut);
      const found = read(damaged, format);
      if (!found) return;
      agreed++;
      expect(found).toEqual(parse(damaged, format));
    }),
    { seed: 1, numRuns: 10_000 },
  );
  expect(agreed).toBeGreaterThan(1000);
});

test('an object over several lines is one reading in JSON, and not in NDJSON', () => {
  const text = '{\n  "id": "x",\n  "a": 1\n}\n';
  expect(read(text, 'json')).toEqual(parse(text, 'json'));
  expect(read(text, 'ndjson')).toBeUndefined();
  expect(read(text + text, 'json')).toBeUndefined();
});
