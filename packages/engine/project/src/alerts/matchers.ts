// Which alerts a route, a silence or a maintenance window is for.
import { type Alert, AlertSource, type Match, type Scalar, SEVERITIES, SYSTEM_CHECKS } from '@portent/contracts';
import { quote, suggest } from '@portent/errors';
import type { Project } from '../project.ts';

const FIELDS = ['entity', 'entity_id', 'source', 'rule', 'model_id', 'severity'] as const;
const STAR = /(?<!\\)\*/;

export type Matchable = Pick<Alert, (typeof FIELDS)[number] | 'labels'>;
export type Declared = Pick<Project, 'entities' | 'rules' | 'models' | 'onlineModels' | 'entityModels'>;

/** A field of the alert, else a label. `labels.` reaches a label that has a field's name. */
export function labelOf(alert: Matchable, name: string): Scalar | null {
  const field = FIELDS.find((one) => one === name);
  if (field) return alert[field];
  const label = name.replace(/^labels\./, '');
  return Object.hasOwn(alert.labels, label) ? alert.labels[label] : null;
}

/** Values are trimmed and compared as text. A missing value counts as empty. */
export function matches(match: Match, alert: Matchable): boolean {
  return Object.entries(match).every(([name, wanted]) => {
    const text = String(labelOf(alert, name) ?? '');
    return valuesOf(wanted).some((pattern) => fits(pattern, text)) !== isNegated(wanted);
  });
}

/** The values that a field of this project's alerts can have. */
export function namesOfAlerts({ entities, rules, models, onlineModels, entityModels }: Declared) {
  const fallbacks = [...models.values()].flatMap(({ fallback }) => [...fallback.keys()]);
  return {
    rule: [...rules.keys(), ...fallbacks, ...SYSTEM_CHECKS],
    model_id: [...models.keys(), ...onlineModels.keys(), ...entityModels.keys()],
    entity: [...entities.keys(), 'system'],
    source: AlertSource.options,
    severity: SEVERITIES,
  };
}

export function labelMistake(
  { entities }: Declared,
  name: string,
  fields: readonly string[] = FIELDS,
): string | undefined {
  const labels = [...entities.values()].flatMap(({ attributes }) => [...attributes.keys()]);
  if (fields.includes(name) || labels.includes(name.replace(/^labels\./, ''))) return undefined;
  return `alerts have no label ${quote(name)}. ${suggest(name, new Set([...labels, ...fields]))}`;
}

/** Finds the labels that could never match, so that a typing mistake cannot disable a route or a silence. */
export function matchMistakes(project: Declared, match: Match): [name: string, mistake: string][] {
  const known = new Map<string, readonly string[]>(Object.entries(namesOfAlerts(project)));
  return Object.entries(match).flatMap(([name, wanted]): [string, string][] => {
    const valid = known.get(name) ?? [];
    const unknown = valuesOf(wanted).find((pattern) => known.has(name) && !valid.some((one) => fits(pattern, one)));
    const mistake =
      unknown === undefined
        ? labelMistake(project, name)
        : `no alert can have ${quote(unknown)} here. ${suggest(unknown, valid)}`;
    return mistake ? [[name, mistake]] : [];
  });
}

function isNegated(wanted: Match[string]): wanted is { not: Scalar | Scalar[] } {
  return typeof wanted === 'object' && 'not' in wanted;
}

function valuesOf(wanted: Match[string]): string[] {
  return [isNegated(wanted) ? wanted.not : wanted].flat().map((value) => String(value).trim().normalize());
}

/** Matches without a regular expression, so that no pattern can be slow. */
function fits(pattern: string, sent: string): boolean {
  const text = sent.trim().normalize();
  const [first, ...rest] = pattern.split(STAR).map((part) => part.replaceAll('\\*', '*'));
  const last = rest.pop();
  if (last === undefined) return text === first;
  let at = first.length;
  for (const part of rest) {
    const found = text.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return text.startsWith(first) && text.endsWith(last) && at <= text.length - last.length;
}
