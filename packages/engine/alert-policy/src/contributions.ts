// Says what a model saw in the terms of the sensor, and not of the feature that is computed from it.
import type { Contribution } from '@portent/contracts';
import type { Feature } from '@portent/project';
import { formatList, formatPercent, formatSpan, formatTimes } from '@portent/text';
import { amount, usually } from './amounts.ts';

export interface Described {
  sensor: string;
  /** Completes a title, as in "Unusual rise in temperature". */
  topic: string;
  /** A clause, such as "temperature averages 8 °C (usually 2 °C)". */
  fact: string;
}

const VERBS: Partial<Record<NonNullable<Feature['statistic']>, string>> = {
  mean: 'averages',
  time_mean: 'averages',
  min: 'is at lowest',
  max: 'is at highest',
  first: 'is',
  last: 'is',
  slope: 'changes by',
  sum: 'adds up to',
  increase: 'rises by',
  time_in: 'is on for',
};

export function describe(contribution: Contribution, features: Feature[]): Described {
  const featureOf = (name: string) => features.find((feature) => feature.name === name);
  const sensorOf = (name: string) => featureOf(name)?.sensors.join(' and ') || name;
  const { feature, value, usual, kind, partners = [] } = contribution;
  const { statistic, unit } = featureOf(feature) ?? {};
  const sensor = sensorOf(feature);
  const verb = statistic && VERBS[statistic];
  const subject = verb ? `${sensor} ${verb}` : `${feature} is`;
  const plain = `${subject} ${amount(value, unit)}${usually(usual, unit)}`;
  const as = (topic: string, fact: string) => ({ sensor, topic, fact });
  if (value === null || usual === null) return as(sensor, value === null ? `${sensor} is missing` : plain);

  const against = `(${amount(value, unit)} against ${amount(usual, unit)})`;
  if (kind === 'duty')
    return as(
      `cycling of ${sensor}`,
      `${sensor} is on ${formatPercent(value)} of the time (usually ${formatPercent(usual)})`,
    );
  if (kind === 'on time' || kind === 'off time') {
    const phase = kind === 'on time' ? 'on' : 'off';
    return as(
      `cycling of ${sensor}`,
      `${sensor} stays ${phase} for ${formatSpan(value)} (usually ${formatSpan(usual)})`,
    );
  }
  if (kind === 'stuck' || (statistic === 'std' && value === 0))
    return as(
      `steadiness of ${sensor}`,
      statistic === 'std'
        ? `${sensor} does not move`
        : `${subject} exactly ${amount(value, unit)} for far longer than usual`,
    );
  if (kind === 'swing' || (statistic === 'std' && value > usual))
    return as(`swings in ${sensor}`, `${sensor} swings ${formatTimes(value / usual)} as much as usual ${against}`);
  if (statistic === 'std')
    return as(
      `steadiness of ${sensor}`,
      `${sensor} swings ${formatPercent(value / usual)} as much as usual ${against}`,
    );

  const isUp = contribution.is_up ?? value > usual;
  // The direction of a formula or a count need not be that of its sensor.
  const isOwn = statistic !== undefined && statistic !== 'count';
  const topic = `${isUp ? 'rise' : 'fall'} in ${isOwn ? sensor : feature}`;
  if (kind === 'broken relation') {
    const others = [...new Set(partners.map((name) => (sensorOf(name) === sensor ? name : sensorOf(name))))];
    return as(
      topic,
      `${subject} ${amount(value, unit)}, against ${amount(usual, unit)} predicted from ${formatList(others)}`,
    );
  }
  if (statistic === 'fraction')
    return as(topic, `${sensor} is on ${formatPercent(value)} of the time (usually ${formatPercent(usual)})`);
  return as(
    topic,
    kind === 'spike' && isUp !== value > usual ? `${plain}, after a sudden ${isUp ? 'rise' : 'fall'}` : plain,
  );
}
