import type { ProjectInfo } from '@portent/contracts';
import { comparisonsOf, isSoftSensor, type Project, type Rule, ruleInputs, type Stream } from '@portent/project';
import { formatDuration } from '@portent/time';

export function describeProject(project: Project, revision: number): ProjectInfo {
  const rules = [...project.rules.values()];
  return {
    name: project.name,
    revision,
    entities: [...project.entities.values()].map((kind) => ({
      name: kind.name,
      cohort: kind.cohort ?? null,
      site: kind.site ?? null,
      attributes: [...kind.attributes].map(([name, attribute]) => ({
        name,
        ...attribute,
        rules: rules.filter((rule) => rule.stream.entity === kind && reads(rule, name)).map((rule) => rule.name),
      })),
    })),
    streams: [...project.streams.values()].map(describeStream),
    rules: rules.map(describeRule),
  };
}

function reads(rule: Rule, attribute: string): boolean {
  return ruleInputs(rule).some((input) => input.kind === 'attribute' && input.name === attribute);
}

function describeStream(stream: Stream): ProjectInfo['streams'][number] {
  const { name, entity, key, time, id, timezone, intervalMs, graceMs, measured, calculated } = stream;
  const fields = stream.fields.map(({ name, type, unit }, at) => {
    if (at < measured.length) return { name, type, unit, column: measured[at].column, range: measured[at].range };
    const source = calculated[at - measured.length];
    return { name, type, unit, ...(isSoftSensor(source) ? { model_id: source.model } : { formula: source.text }) };
  });
  const interval = intervalMs === undefined ? null : formatDuration(intervalMs);
  return { name, entity: entity.name, key, time, id, timezone, interval, grace: formatDuration(graceMs), fields };
}

function describeRule(rule: Rule): ProjectInfo['rules'][number] {
  const { name, stream, model, severity, description } = rule;
  const read = ruleInputs(rule).flatMap((input) =>
    'fields' in input ? input.fields : 'field' in input ? input.field : [],
  );
  // The last field of a model's stream is its prediction, which no reading holds.
  const stored = model === undefined ? stream.fields : stream.fields.slice(0, rule.isOfRuns ? 0 : -1);
  const fields = stored.filter((_, at) => read.includes(at)).map((field) => field.name);
  const common = {
    name,
    stream: stream.name,
    model_id: model ?? null,
    severity,
    description: description ?? null,
    fields,
  };
  if (!rule.when)
    return { ...common, when: null, comparisons: [], for: null, clear: null, no_data: formatDuration(rule.noDataMs) };
  const { when, forMs, forReadings, clear } = rule;
  return {
    ...common,
    when: when.text,
    comparisons: comparisonsOf(rule).map(({ left, operator, right }) => ({
      left: left.text,
      operator,
      right: right.text,
    })),
    for: forMs > 0 ? formatDuration(forMs) : forReadings > 1 ? `${forReadings} readings` : null,
    clear: clear?.text ?? null,
    no_data: null,
  };
}
