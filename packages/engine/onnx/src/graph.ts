// Reads the nodes and small constants of a graph, by the field numbers of onnx.proto.
import { fieldsOf, textOf, valuesOf } from './wire.ts';

export const MODEL = { graph: 7 };
export const GRAPH = { node: 1, initializer: 5, input: 11, output: 12, valueInfo: 13 };
export const NODE = { input: 1, output: 2, operator: 4, attribute: 5, domain: 7 };
export const ATTRIBUTE = { name: 1, float: 2, int: 3, text: 4, graph: 6, floats: 7, ints: 8, strings: 9, type: 20 };
export const VALUE = { name: 1, type: 2 };
export const ELEMENT = { float: 1, int64: 7 };
const CONSTANT = { element: 2, floats: 4, ints: 7, name: 8, raw: 9 };

export interface Node {
  operator: string;
  inputs: string[];
  outputs: string[];
  attributes: Map<string, Buffer>;
}

export function readNode(node: Buffer): Node {
  return {
    operator: textOf(node, NODE.operator),
    inputs: valuesOf(node, NODE.input).map(String),
    outputs: valuesOf(node, NODE.output).map(String),
    attributes: new Map(valuesOf(node, NODE.attribute).map((one) => [textOf(one, ATTRIBUTE.name), one])),
  };
}

/** An attribute's number or list of numbers, as a list. Empty if the node lacks the attribute. */
export function numbersOf({ attributes }: Node, name: string): number[] {
  const found = attributes.get(name);
  if (!found) return [];
  return [...floatsIn(found, [ATTRIBUTE.float, ATTRIBUTE.floats]), ...intsIn(found, [ATTRIBUTE.int, ATTRIBUTE.ints])];
}

export function textsOf({ attributes }: Node, name: string): string[] {
  const found = attributes.get(name);
  return found ? [...fieldsOf(found, [ATTRIBUTE.text, ATTRIBUTE.strings])].map(({ value }) => String(value)) : [];
}

export function constantName(initializer: Buffer): string {
  return textOf(initializer, CONSTANT.name);
}

/** Empty unless it holds floats or 64-bit integers within the file. */
export function constantValues(initializer: Buffer): number[] {
  const [element] = intsIn(initializer, [CONSTANT.element]);
  if (element === ELEMENT.float) return floatsIn(initializer, [CONSTANT.floats, CONSTANT.raw]);
  if (element !== ELEMENT.int64) return [];
  const [raw] = valuesOf(initializer, CONSTANT.raw);
  if (!raw) return intsIn(initializer, [CONSTANT.ints]);
  return Array.from({ length: raw.length / 8 }, (_, at) => Number(raw.readBigInt64LE(8 * at)));
}

// Floats come one in each field or packed into one field, with the same bytes either way.

function floatsIn(message: Buffer, numbers: number[]): number[] {
  const floats: number[] = [];
  for (const { value } of fieldsOf(message, numbers))
    for (let at = 0; at + 4 <= value.length; at += 4) floats.push(value.readFloatLE(at));
  return floats;
}

function intsIn(message: Buffer, numbers: number[]): number[] {
  const ints: number[] = [];
  for (const { value } of fieldsOf(message, numbers)) {
    let [bits, shift] = [0n, 0n];
    for (const byte of value) {
      bits |= BigInt(byte & 127) << shift;
      shift = (shift + 7n) % 70n;
      if (byte >= 128) continue;
      ints.push(Number(BigInt.asIntN(64, bits)));
      bits = shift = 0n;
    }
  }
  return ints;
}
