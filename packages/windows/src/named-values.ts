import type { Scalar } from '@portent/contracts';
import { fromValue } from '@portent/expressions';
import type { View } from '@portent/project';
import type { Row } from './store.ts';

/** A row's features by name, as JSON and CSV show them. */
export function namedValues(view: View, row: Row): Record<string, Scalar | null> {
  return Object.fromEntries(view.features.map(({ name, type }, index) => [name, fromValue(row.values[index], type)]));
}
