import type { Value } from '@portent/expressions';
import { packNumbers, unpackList } from '@portent/packing';

/** Text features are few, so they go in the header, each with its index. */
type Texts = [index: number, text: string][] | undefined;

export function packValues(values: Value[]): Buffer {
  if (values.every((value) => typeof value === 'number')) return packNumbers(undefined, values);
  const texts = [...values.entries()].filter(([, value]) => typeof value === 'string');
  const numbers = values.map((value) => (typeof value === 'string' ? Number.NaN : value));
  return packNumbers(texts, numbers);
}

export function unpackValues(packed: Buffer): Value[] {
  const { header: texts = [], numbers } = unpackList<Texts>(packed);
  const values: Value[] = numbers;
  for (const [index, text] of texts) values[index] = text;
  return values;
}
