import type { SuggestedThreshold, TrainingProfile } from '@portent/contracts';
import type { View } from '@portent/project';

const DEVIATIONS = 3;

/** Bounds that hold both three deviations around the mean and the 1st to 99th percentile. A constant gets none. */
export function suggestThresholds(profile: TrainingProfile, view: View): SuggestedThreshold[] {
  const { name: entity, cohort: attribute, attributes } = view.stream.entity;
  const isNumber = new Set(view.features.filter(({ type }) => type === 'number').map(({ name }) => name));
  const isText = attribute !== undefined && attributes.get(attribute)?.type === 'string';
  const cohorts = attribute === undefined ? [] : Object.entries(profile.cohorts ?? {});

  return [[null, profile] as const, ...cohorts].flatMap(([cohort, { features }]) =>
    Object.entries(features).flatMap(([feature, { mean, std, percentiles }]) => {
      if (!isNumber.has(feature) || mean === null || !std || percentiles.length === 0) return [];
      // Outwards, to a tenth of a deviation or finer.
      const unit = 10 ** (Math.floor(Math.log10(std)) - 1);
      const rounded = (value: number, round: (units: number) => number) =>
        Number((round(value / unit) * unit).toPrecision(12));
      const low = rounded(Math.min(percentiles[1], mean - DEVIATIONS * std), Math.floor);
      const high = rounded(Math.max(percentiles[99], mean + DEVIATIONS * std), Math.ceil);
      const beyond = `${feature} < ${low} or ${feature} > ${high}`;
      const member = `${entity}.${attribute} == ${isText ? quoted(String(cohort)) : cohort}`;
      return [{ cohort, feature, low, high, condition: cohort === null ? beyond : `${member} and (${beyond})` }];
    }),
  );
}

/** Formulas have two kinds of quote, and no escapes. */
function quoted(text: string): string {
  return text.includes('"') ? `'${text}'` : `"${text}"`;
}
