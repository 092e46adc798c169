import type { Contribution, Detection, ModelVerdict, Scalar } from '@portent/contracts';
import type { Feature, Rule } from '@portent/project';
import type { AlertCase } from './case.ts';

const NAMED_CONTRIBUTORS = 3;

export function ruleWording(
  subject: AlertCase,
  rule: Rule,
  { evidence }: Detection,
): { title: string; description: string } {
  const facts = evidence.map(({ label, value, unit }) => `${label} is ${amount(value, unit)}`).join(', ');
  const lead = rule.description?.trim().replace(/[^.!?]$/, '$&.') ?? `The condition "${rule.when.text.trim()}" holds.`;
  const name = rule.name.replace(/[_-]+/g, ' ').replace(/^./, (letter) => letter.toUpperCase());
  return {
    title: `${name} on ${subject.entity} ${subject.entityId}`,
    description: facts ? `${lead} Now ${facts}.` : lead,
  };
}

/** `flagged` has the highest score first, and `features` are those of its model. */
export function modelWording(
  subject: AlertCase,
  flagged: ModelVerdict[],
  features: Feature[],
): { title: string; description: string; leader?: string } {
  const featureOf = ({ feature }: Contribution) => features.find(({ name }) => name === feature);
  const contributors = flagged[0].contributors.slice(0, NAMED_CONTRIBUTORS);
  const leader: string | undefined = contributors.map(
    (first) => featureOf(first)?.sensors.join(' and ') || first.feature,
  )[0];
  const scores = flagged.map(({ model, score }) => `${model} scores it ${score.toFixed(2)}`).join(', ');
  const facts = contributors.map((contribution) => {
    const { feature, value, usual } = contribution;
    const unit = featureOf(contribution)?.unit;
    return `${feature} is ${amount(value, unit)}${usual === null ? '' : ` (usually ${amount(usual, unit)})`}`;
  });
  return {
    title: `Unusual ${leader ?? 'behaviour'} on ${subject.entity} ${subject.entityId}`,
    description: facts.length > 0 ? `${scores}: ${facts.join(', ')}.` : `${scores}.`,
    leader,
  };
}

function amount(value: Scalar | null, unit?: string): string {
  if (value === null) return 'missing';
  if (typeof value !== 'number') return JSON.stringify(value);
  const rounded = Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4));
  return unit ? `${rounded} ${unit}` : String(rounded);
}
