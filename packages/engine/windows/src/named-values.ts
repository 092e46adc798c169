import type { Scalar } from '@portent/contracts';
import { fromValue, type Value } from '@portent/expressions';
import type { Field } from '@portent/project';

/** Values by the names of their features or fields, as JSON and CSV show them. */
export function namedValues(fields: Pick<Field, 'name' | 'type'>[], values: Value[]): Record<string, Scalar | null> {
  const named: Record<string, Scalar | null> = {};
  for (const [index, { name, type }] of fields.entries()) named[name] = fromValue(values[index], type);
  return named;
}
