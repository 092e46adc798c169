// The bodies of an inference over HTTP: JSON, which binary tensors may follow.
import { InferenceRequest, type Signature } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { ARRAYS, type NumberType, sizeOf } from '@portent/inference';
import { decodeJson, parseInput } from '@portent/runtime';
import { bytesOf, tensorFromBytes, textOf } from './binary-tensors.ts';
import type { InferCall, Inferred } from './calls.ts';
import { datatypeOf } from './datatypes.ts';
import { listed, refuseExtensions, type SentTensor } from './fit.ts';
import { jsonOf, quoteNotFinite, tensorFromJson } from './json-tensors.ts';

export const JSON_LENGTH = 'inference-header-content-length';

export interface RestRequest extends Pick<InferCall, 'inputs' | 'outputs' | 'entityId'> {
  id?: string;
  isBinary(output: string): boolean;
}

/** `jsonLength` is the header's value. */
export function decodeRequest(body: Buffer, jsonLength: string | undefined): RestRequest {
  let end = jsonLength === undefined ? body.length : Number(jsonLength);
  if (!/^\d+$/.test(jsonLength ?? '0') || end > body.length)
    throw new PortentError(
      'invalid',
      `Inference-Header-Content-Length is ${quote(jsonLength)}. Expected the length of the JSON, within the body's ${body.length} bytes.`,
    );
  if (jsonLength !== undefined && end === 0)
    return { inputs: ({ signature }) => [rawInput(body, signature)], outputs: [], isBinary: () => true };

  const request = parseInput(InferenceRequest, parseJson(body.subarray(0, end)), 'body') as InferenceRequest;
  const inputs = request.inputs.map(({ name, datatype, shape, parameters, data }): SentTensor => {
    refuseExtensions(parameters);
    const size = parameters?.binary_data_size;
    if ((size === undefined) === (data === undefined))
      throw new PortentError(
        'invalid',
        `The input ${quote(name)} needs either "data" or the parameter "binary_data_size".`,
      );
    if (size === undefined) return { name, datatype, shape, read: (type) => tensorFromJson(name, type, shape, data) };
    if (!Number.isInteger(size) || Number(size) < 0 || end + Number(size) > body.length)
      throw new PortentError(
        'invalid',
        `The input ${quote(name)} has a binary_data_size of ${quote(size)}, and ${body.length - end} bytes are left after the JSON and the inputs before it.`,
      );
    const bytes = body.subarray(end, end + Number(size));
    end += bytes.length;
    return { name, datatype, shape, read: (type) => tensorFromBytes(name, type, shape, bytes) };
  });
  if (end < body.length)
    throw new PortentError(
      'invalid',
      `The body has ${body.length - end} bytes more than the inputs' binary_data_size adds up to.`,
    );

  const outputs = request.outputs ?? [];
  for (const { parameters } of outputs) refuseExtensions(parameters);
  return {
    id: request.id ?? undefined,
    inputs: () => inputs,
    outputs: outputs.map(({ name }) => name),
    entityId: request.parameters?.entity_id,
    isBinary: (output) =>
      (outputs.find(({ name }) => name === output)?.parameters?.binary_data ??
        request.parameters?.binary_data_output) === true,
  };
}

/** Without binary outputs, `jsonLength` is undefined. */
export function encodeAnswer(
  model: string,
  request: RestRequest,
  inferred: Inferred,
): { body: Buffer | string; jsonLength?: number } {
  const binaries: Buffer[] = [];
  const outputs = inferred.outputs.map(({ name, tensor }) => {
    const head = `"name":${JSON.stringify(name)},"datatype":"${datatypeOf(tensor.type)}","shape":[${tensor.dims}]`;
    if (!request.isBinary(name)) return `{${head},"data":${jsonOf(tensor)}}`;
    const bytes = bytesOf(tensor);
    binaries.push(bytes);
    return `{${head},"parameters":{"binary_data_size":${bytes.length}}}`;
  });
  const { version, predictionId } = inferred;
  const parameters = predictionId && { prediction_id: predictionId };
  const head = JSON.stringify({ model_name: model, model_version: String(version), id: request.id, parameters });
  const json = `${head.slice(0, -1)},"outputs":[${outputs}]}`;
  if (binaries.length === 0) return { body: json };
  return { body: Buffer.concat([Buffer.from(json), ...binaries]), jsonLength: Buffer.byteLength(json) };
}

function parseJson(json: Buffer): unknown {
  try {
    return decodeJson(json);
  } catch (error) {
    if (!json.includes('NaN') && !json.includes('Infinity')) throw error;
    return decodeJson(Buffer.from(quoteNotFinite(json.toString())));
  }
}

/** The whole body is the one input, and its length tells the one size that is open. */
function rawInput(body: Buffer, { inputs }: Signature): SentTensor {
  const [{ name, type, shape: declared }] = inputs;
  if (inputs.length > 1 || type === 'other' || declared.filter((size) => size < 0).length > 1)
    throw new PortentError(
      'invalid',
      `A raw body fits one input with one open size at most. The model takes ${listed(inputs)}.`,
    );
  const datatype = datatypeOf(type);
  if (type === 'string') {
    const shape = declared.map(() => 1);
    return { name, datatype, shape, read: () => ({ type, dims: shape, data: [textOf(name, body)] }) };
  }
  const open = Math.ceil(body.length / ARRAYS[type as NumberType].BYTES_PER_ELEMENT / Math.abs(sizeOf(declared)));
  const shape = declared.map((size) => (size < 0 ? open : size));
  return { name, datatype, shape, read: () => tensorFromBytes(name, type, shape, body) };
}
