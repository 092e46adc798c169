import type { Value } from '@portent/expressions';
import { packNumbers, unpackInto, unpackList } from '@portent/packing';
import type { RowColumns } from '@portent/windows';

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

/** Fills in the features of `columns`, from the packed values of each of its rows. */
export function unpackColumns(columns: RowColumns, packedOf: (at: number) => Buffer): void {
  const { count, width, numbers, texts } = columns;
  const bytes = new Uint8Array(numbers.buffer);
  for (let at = 0; at < count; at++) {
    const ofRow = unpackInto<Texts>(packedOf(at), bytes, at * width * numbers.BYTES_PER_ELEMENT);
    if (ofRow) for (const [index, text] of ofRow) texts.set(at * width + index, text);
  }
}
