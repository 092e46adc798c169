import type { ModelSettings } from '@portent/contracts';
import { check, type Type } from '@portent/expressions';
import type { Feature, View } from '../features/types.ts';
import { rowScope } from '../features/views.ts';
import type { Path, YamlSource } from '../source/yaml-source.ts';
import type { BaselinePlan } from './types.ts';

/** These say nothing of a sensor's level, so the sensor's direction does not apply to them. */
const NOT_LEVELS: Feature['statistic'][] = ['std', 'count', undefined];

/** `context` and `direction` name a feature, or a field and so the features that are made from it alone. */
export function resolveBaseline(
  source: YamlSource,
  path: Path,
  { learn, off, mode, context, direction }: ModelSettings<'baseline'>,
  view: View,
  inputs: string[] | undefined,
): BaselinePlan {
  if (typeof learn === 'object' && learn.to <= learn.from)
    source.mistake([...path, 'learn', 'to'], 'expected a time after "from"');
  const numbers = view.features.filter(({ type }) => type !== 'string');
  const byName = new Map<string, Feature[]>();
  for (const feature of numbers.filter(({ sensors }) => sensors.length === 1))
    byName.set(feature.sensors[0], [...(byName.get(feature.sensors[0]) ?? []), feature]);
  for (const feature of numbers) byName.set(feature.name, [feature]);
  const named = (at: Path, name: string) =>
    source.reference([...path, ...at], `field or number feature of ${view.name}`, name, byName) ?? [];

  const contextNames = (context ?? []).flatMap((name, at) => named(['context', at], name).map((one) => one.name));
  const features = [...new Set([...(inputs ?? numbers.map(({ name }) => name)), ...contextNames])];
  if (context && features.every((name) => contextNames.includes(name)))
    source.mistake([...path, 'context'], 'every feature is context, so nothing is left to watch');

  const directions = features.map(() => 0);
  for (const [name, side] of Object.entries(direction ?? {})) {
    const found = named(['direction', name], name);
    const watched = found.filter(
      (one) =>
        (one.name === name || !NOT_LEVELS.includes(one.statistic)) &&
        features.includes(one.name) &&
        !contextNames.includes(one.name),
    );
    if (found.length > 0 && watched.length === 0)
      source.mistake([...path, 'direction', name], `the model watches no level of ${name}`, 'key');
    for (const one of watched) directions[features.indexOf(one.name)] = side === 'up' ? 1 : -1;
  }

  const formula = (key: string, text: string | undefined, type?: Type) =>
    text === undefined ? undefined : source.formula([...path, key], () => check(text, rowScope(view), type));
  return {
    features,
    context: context && [...new Set(contextNames)].map((name) => features.indexOf(name)),
    directions: direction && directions,
    off: formula('off', off, 'boolean'),
    mode: formula('mode', mode),
  };
}
