import { groupBy } from '@portent/collections';
import type { Attributes, Scalar } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import type { EntityKind } from '@portent/project';

const MAX_GROUPS = 200;

/** Splits items by their entities' value of an attribute, the largest group first. Without an attribute there are none. */
export function splitBy<Item extends { entityId: string }>(
  kind: EntityKind,
  attribute: string | undefined,
  attributesOf: (entityId: string) => Attributes,
  items: Item[],
): Map<Scalar | null, Item[]> {
  if (attribute === undefined) return new Map();
  if (!kind.attributes.has(attribute)) {
    const hint = suggest(attribute, kind.attributes.keys());
    throw new PortentError('invalid', `by: the project gives ${kind.name} no attribute ${quote(attribute)}. ${hint}`);
  }
  const groups = [...groupBy(items, ({ entityId }) => attributesOf(entityId)[attribute] ?? null)];
  if (groups.length > MAX_GROUPS) {
    const fix = `Choose an attribute with ${MAX_GROUPS} or fewer.`;
    throw new PortentError('invalid', `by: ${quote(attribute)} has ${groups.length} values here. ${fix}`);
  }
  return new Map(groups.sort(([a, ofA], [b, ofB]) => ofB.length - ofA.length || (String(a) < String(b) ? -1 : 1)));
}
