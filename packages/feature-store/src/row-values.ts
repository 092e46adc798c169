import type { Value } from '@portent/expressions';
import { packNumbers, unpackNumbers } from '@portent/frames';

/** Text features are few, so they go in the header, by index. */
type Texts = Record<number, string> | undefined;

export function packValues(values: Value[]): Buffer {
  const numbers = new Float64Array(values.length);
  let texts: Texts;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (typeof value === 'string') texts = { ...texts, [index]: value };
    else numbers[index] = value;
  }
  return packNumbers(texts, numbers);
}

export function unpackValues(packed: Buffer): Value[] {
  const { header: texts, numbers } = unpackNumbers<Texts>(packed);
  const values: Value[] = [];
  for (let index = 0; index < numbers.length; index++) values.push(texts?.[index] ?? numbers[index]);
  return values;
}
