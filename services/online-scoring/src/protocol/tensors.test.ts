import { PortentError } from '@portent/errors';
import { ARRAYS } from '@portent/inference';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesOf, tensorFromBytes } from './binary-tensors.ts';
import { fitInputs } from './fit.ts';
import { answerOf, callOf } from './grpc-messages.ts';
import { jsonOf, quoteNotFinite, tensorFromJson } from './json-tensors.ts';
import { decodeRequest } from './rest-bodies.ts';

const seed = 7;
const types = fc.constantFrom(...Object.keys(ARRAYS));

test('any finite tensor survives JSON and bytes', () => {
  fc.assert(
    fc.property(types, fc.uint8Array({ minLength: 16, maxLength: 16 }), (type, bytes) => {
      const dims = [16 / ARRAYS[type].BYTES_PER_ELEMENT];
      const tensor = tensorFromBytes('x', type, dims, Buffer.from(bytes));
      const json = jsonOf(tensor);
      expect(tensorFromBytes('x', type, dims, bytesOf(tensor))).toEqual(tensor);
      const sent = type.endsWith('int64') ? json.replace(/-?\d+/g, '"$&"') : json;
      expect(jsonOf(tensorFromJson('x', type, dims, JSON.parse(sent)))).toBe(json);
    }),
    { seed, numRuns: 500 },
  );
});

test('any texts survive bytes, and the quoting of NaN', () => {
  const texts = fc.array(fc.oneof(fc.string({ unit: 'grapheme' }), fc.constantFrom('NaN', '\\', '"NaN\\"')));
  fc.assert(
    fc.property(texts, (data) => {
      const tensor = { type: 'string', dims: [data.length], data };
      expect(tensorFromBytes('x', 'string', tensor.dims, bytesOf(tensor))).toEqual(tensor);
      expect(JSON.parse(quoteNotFinite(`[${JSON.stringify(data)},NaN]`))).toEqual([data, 'NaN']);
    }),
    { seed },
  );
});

test.each([
  ['uint8', 256],
  ['uint64', -1],
  ['int32', 1.5],
  ['int64', 2 ** 60],
  ['int64', null],
  ['bool', 2],
])('%s does not take %s', (type, value) => {
  expect(() => tensorFromJson('x', type, [1], [value])).toThrow(/as its value 0; expected/);
});

test('any body is read or refused with a reason', () => {
  const input = fc.record(
    {
      name: fc.constant('x'),
      datatype: fc.constantFrom('FP32', 'BYTES', 'INT64'),
      shape: fc.array(fc.integer({ min: -1, max: 3 }), { maxLength: 3 }),
      data: fc.jsonValue(),
      parameters: fc.record({ binary_data_size: fc.oneof(fc.integer({ min: -4, max: 16 }), fc.string()) }),
    },
    { requiredKeys: ['name', 'datatype', 'shape'] },
  );
  fc.assert(
    fc.property(
      input,
      fc.uint8Array({ maxLength: 12 }),
      fc.constantFrom('float32', 'string', 'int64'),
      fc.boolean(),
      (one, tail, type, isRaw) => {
        const json = Buffer.from(JSON.stringify({ inputs: [one] }));
        const signature = { inputs: [{ name: 'x', type, shape: isRaw ? [-1, 2] : [] }], outputs: [] };
        try {
          const request = decodeRequest(Buffer.concat([json, tail]), isRaw ? '0' : String(json.length));
          const [{ data, dims }] = fitInputs(request.inputs({ signature }), signature);
          expect(data.length).toBe(dims.reduce((product, size) => product * size, 1));
        } catch (error) {
          expect(error).toBeInstanceOf(PortentError);
        }
      },
    ),
    { seed, numRuns: 3000 },
  );
});

test('typed contents over gRPC are read, and answered in kind', () => {
  const sent = [
    ['int16', 'INT16', { int_contents: [-3] }],
    ['uint64', 'UINT64', { uint64_contents: ['18446744073709551615'] }],
    ['float32', 'FP32', { fp32_contents: [Number.NaN] }],
    ['string', 'BYTES', { bytes_contents: [Buffer.from('süd')] }],
  ].map(([name, datatype, contents]) => ({ name, datatype, shape: ['1'], contents }));
  const question = { name: 'm', version: '', id: '', parameters: {}, inputs: sent, outputs: [], raw: [] };
  const outputs = callOf(question)
    .inputs()
    .map(({ name, read }) => ({ name, tensor: read(name) }));
  expect(answerOf(question, { version: 1, outputs })).toMatchObject({
    outputs: sent.map((one) => ({ ...one, shape: [1] })),
    raw: [],
  });
});
