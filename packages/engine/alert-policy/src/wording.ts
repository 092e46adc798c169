import type { Attributes, Detection, ModelVerdict } from '@portent/contracts';
import { type Formula, fromValue } from '@portent/expressions';
import type { Feature, Model, Project, RowInput, Rule } from '@portent/project';
import { formatDuration, isoTime } from '@portent/time';
import type { StoredRow } from '@portent/windows';
import { amount, usually } from './amounts.ts';
import { describe } from './contributions.ts';

/** The entity that an alert is about. */
interface Subject {
  project: Project;
  entity: string;
  entityId: string;
  labels: Attributes;
}

const NAMED_CONTRIBUTORS = 3;

export function ruleWording(
  subject: Subject,
  rule: Rule,
  { evidence }: Detection,
): { title: string; description: string; pastDescription?: string } {
  const title = ruleTitle(subject, rule.name);
  const own = rule.description?.trim().replace(/[^.!?]$/, '$&.');
  if (!rule.when) {
    const { name, intervalMs } = rule.stream;
    const due = intervalMs === undefined ? '' : `, and one is due every ${formatDuration(intervalMs)}`;
    const silence = `It has sent no reading to ${name} for ${formatDuration(rule.noDataMs)}${due}.`;
    return { title, description: own ? `${own} ${silence}` : silence };
  }
  const factsWith = (verb: string) =>
    evidence
      .map(({ label, value, unit, usual = null, range }) => {
        const valid = range ? ` (valid from ${range[0]} to ${amount(range[1], unit)})` : '';
        return `${label} ${verb} ${amount(value, unit)}${usually(usual, unit)}${valid}`;
      })
      .join(', ');
  const condition = `The condition "${rule.when.text.trim()}"`;
  const lead = own ?? `${condition} holds.`;
  if (evidence.length === 0) return { title, description: lead };
  return {
    title,
    description: `${lead} Now ${factsWith('is')}.`,
    pastDescription: `${own ?? `${condition} was met.`} When the rule fired, ${factsWith('was')}.`,
  };
}

export function since(timeMs: number): string {
  return `Since ${minuteOf(timeMs)}.`;
}

function minuteOf(timeMs: number): string {
  return `${isoTime(timeMs).slice(0, 16).replace('T', ' ')} UTC`;
}

export function clockWording(
  subject: Subject,
  stream: string,
  deviceMs: number,
): { title: string; description: string } {
  return {
    title: ruleTitle(subject, 'wrong_clock'),
    description:
      `Its clock has fallen back: a new reading on ${stream} is dated ${minuteOf(deviceMs)}. Rules still evaluate its ` +
      'readings, but features and models miss them. Set its clock, and check its battery.',
  };
}

export function fallbackWording(
  subject: Subject,
  { name, view }: Model,
  rule: string,
  { text, inputs }: Formula<RowInput>,
  { values }: StoredRow,
): { title: string; description: string; top_contributors: string[] } {
  const read = [...new Set(inputs.flatMap((input) => (input.kind === 'feature' ? [input.index] : [])))];
  const facts = read.map((index) => {
    const { name, type, unit } = view.features[index];
    return `${name} is ${amount(fromValue(values[index], type), unit)}`;
  });
  const lead = `There are no current scores of ${name}, and its fallback "${text.trim()}" holds`;
  return {
    title: ruleTitle(subject, rule),
    description: facts.length > 0 ? `${lead}: ${facts.join(', ')}.` : `${lead}.`,
    top_contributors: read.map((index) => view.features[index].name),
  };
}

function ruleTitle(subject: Subject, rule: string): string {
  return `${rule.replace(/[_-]+/g, ' ').replace(/^./, (letter) => letter.toUpperCase())} on ${nameOf(subject)}`;
}

function nameOf({ project, entity, entityId, labels }: Subject): string {
  const attribute = project.entities.get(entity)?.site;
  const site = attribute === undefined ? '' : (labels[attribute] ?? '');
  const namesItsKind = entityId.toLowerCase().split(/[^\p{L}]/u, 1)[0] === entity.toLowerCase();
  return `${namesItsKind ? '' : `${entity} `}${entityId}${site === '' ? '' : ` at ${site}`}`;
}

/** `flagged` has the highest score first, and `features` are those of its model. */
export function modelWording(
  subject: Subject,
  flagged: ModelVerdict[],
  features: Feature[],
): { title: string; description: string; leader?: string } {
  const contributors = flagged[0].contributors.slice(0, NAMED_CONTRIBUTORS).map((one) => describe(one, features));
  const [first] = contributors;
  const leader: string | undefined = first?.sensor;
  const scores = flagged.map(({ model, score }) => `${model} scores it ${score.toFixed(2)}`).join(', ');
  const facts = contributors.map(({ fact }) => fact);
  return {
    title: `Unusual ${first?.topic ?? 'behaviour'} on ${nameOf(subject)}`,
    description: facts.length > 0 ? `${scores}: ${facts.join(', ')}.` : `${scores}.`,
    leader,
  };
}
