import { parse } from '@portent/expressions';
import { stableId } from '@portent/hashing';

/** Changes with the formula or with what it `dependsOn`, but not with spaces or needless brackets. */
export function computedId(name: string, formula: string, dependsOn: unknown[]): string {
  const meaning = JSON.stringify([parse(formula), dependsOn], (key, value) => (key === 'at' ? undefined : value));
  return `${name}#${stableId(meaning).slice(-12)}`;
}
