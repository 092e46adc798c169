// The messages of an inference over gRPC, as `inference.proto` names them. 64-bit integers come as text.
import { PortentError, quote } from '@portent/errors';
import type { Tensor } from '@portent/inference';
import { bytesOf, tensorFromBytes, textOf } from './binary-tensors.ts';
import type { InferCall, Inferred } from './calls.ts';
import { datatypeOf } from './datatypes.ts';
import { refuseExtensions, type SentTensor } from './fit.ts';
import { tensorFromJson } from './json-tensors.ts';

type Parameters = Record<string, Record<string, string | number | boolean>>;

export interface Question {
  name: string;
  version: string;
  id: string;
  parameters: Parameters;
  inputs: {
    name: string;
    datatype: string;
    shape: string[];
    parameters: Parameters;
    contents: Record<string, unknown[]> | null;
  }[];
  outputs: { name: string; parameters: Parameters }[];
  raw: Buffer[];
}

export function callOf({ name, version, parameters, inputs, outputs, raw }: Question): InferCall {
  if (
    raw.length > 0 &&
    (raw.length !== inputs.length ||
      inputs.some(({ contents }) => Object.values(contents ?? {}).some(({ length }) => length > 0)))
  )
    throw new PortentError(
      'invalid',
      `Expected raw_input_contents for each of the ${inputs.length} inputs and no typed contents, or only typed contents.`,
    );
  for (const tensor of [...inputs, ...outputs]) refuseExtensions(tensor.parameters);
  const sent = inputs.map(({ name, datatype, shape: sizes, contents }, at): SentTensor => {
    const shape = sizes.map(Number);
    const read = (type: string) => {
      if (raw.length > 0) return tensorFromBytes(name, type, shape, raw[at]);
      const values = contents?.[contentsOf(type)] ?? [];
      if (type === 'float16' || (values.length === 0 && !shape.includes(0)))
        throw new PortentError(
          'invalid',
          `Expected the values of ${quote(name)} in ${type === 'float16' ? '' : `${contentsOf(type)} or `}raw_input_contents.`,
        );
      return tensorFromJson(
        name,
        type,
        shape,
        type === 'string' ? values.map((text) => textOf(name, text as Buffer)) : values,
      );
    };
    return { name, datatype, shape, read };
  });
  const entity = parameters.entity_id;
  return {
    name,
    version,
    inputs: () => sent,
    outputs: outputs.map((output) => output.name),
    entityId: entity?.[String(entity.choice)],
  };
}

/** Raw or typed, as the question was. Half-precision numbers have no typed form. */
export function answerOf({ name, id, raw }: Question, { version, outputs, predictionId }: Inferred): object {
  const isRaw = raw.length > 0 || outputs.some(({ tensor }) => tensor.type === 'float16');
  return {
    name,
    id,
    version: String(version),
    parameters: predictionId ? { prediction_id: { text: predictionId } } : {},
    outputs: outputs.map(({ name, tensor }) => ({
      name,
      datatype: datatypeOf(tensor.type),
      shape: tensor.dims,
      contents: isRaw ? undefined : { [contentsOf(tensor.type)]: typedValues(tensor) },
    })),
    raw: isRaw ? outputs.map(({ tensor }) => bytesOf(tensor)) : [],
  };
}

function contentsOf(type: string): string {
  return `${datatypeOf(type)
    .toLowerCase()
    .replace(/(?<=int)(8|16|32)$/, '')}_contents`;
}

function typedValues({ data }: Tensor): unknown[] {
  if (Array.isArray(data)) return data.map((text) => Buffer.from(text));
  return [...data].map((value) => (typeof value === 'bigint' ? String(value) : value));
}
