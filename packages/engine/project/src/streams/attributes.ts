import type { Attributes, ProjectFile, ValueType } from '@portent/contracts';
import type { YamlSource } from '../source/yaml-source.ts';
import type { EntityKind } from './types.ts';

/** Every kind of entity has this attribute, declared or not. Where it is true, the entity is out of service. */
export const RETIRED = 'retired';
const SITE_NAMES = ['site_id', 'site'];

export function resolveEntity(source: YamlSource, name: string, section: ProjectFile['entities'][string]): EntityKind {
  const path = ['entities', name];
  const attributes: EntityKind['attributes'] = new Map();
  for (const [attribute, { type: declared, default: fallback }] of Object.entries(section.attributes)) {
    const type = declared ?? (fallback === undefined ? 'string' : (typeof fallback as ValueType));
    if (fallback !== undefined && typeof fallback !== type) {
      source.mistake([...path, 'attributes', attribute, 'default'], `expected a ${type}`);
    }
    attributes.set(attribute, { type, default: fallback });
  }
  if (!attributes.has(RETIRED)) attributes.set(RETIRED, { type: 'boolean' });

  if (section.cohort) source.reference([...path, 'cohort'], 'attribute', section.cohort, attributes);
  for (const [cohort, values] of Object.entries(section.cohorts)) {
    const cohortPath = [...path, 'cohorts', cohort];
    if (!section.cohort) source.mistake(cohortPath, 'say which attribute names the cohort, with "cohort: <attribute>"');
    for (const [attribute, value] of Object.entries(values)) {
      const type = source.reference([...cohortPath, attribute], 'attribute', attribute, attributes)?.type;
      if (type && typeof value !== type) source.mistake([...cohortPath, attribute], `expected a ${type}`);
    }
  }
  const cohorts = new Map(Object.entries(section.cohorts));
  if (section.site) source.reference([...path, 'site'], 'attribute', section.site, attributes);
  const site = section.site ?? SITE_NAMES.find((usual) => attributes.has(usual));
  return { name, unknown: section.unknown, cohort: section.cohort, site, attributes, cohorts };
}

/**
 * Each attribute from the entity, else its cohort as set through the API, else its cohort in the project, else the
 * default. A stored value of a type that the project no longer declares is passed over.
 */
export function attributesOf(
  kind: EntityKind,
  own: Attributes = {},
  storedCohorts?: ReadonlyMap<string, Attributes>,
): Attributes {
  const cohort = kind.cohort && (own[kind.cohort] ?? kind.attributes.get(kind.cohort)?.default);
  const inherited = cohort === undefined ? [] : [storedCohorts?.get(`${cohort}`), kind.cohorts.get(`${cohort}`)];
  const attributes: Attributes = {};
  for (const [name, declared] of kind.attributes) {
    const value =
      [own, ...inherited].find((layer) => typeof layer?.[name] === declared.type)?.[name] ?? declared.default;
    if (value !== undefined) attributes[name] = value;
  }
  return attributes;
}

export function cohortIn(kind: EntityKind, attributes: Attributes): string | null {
  return kind.cohort ? (attributes[kind.cohort]?.toString() ?? null) : null;
}
