// Whether a field or a feature means the same in two revisions of a project.
import type { Stream, View } from '@portent/project';
import { formatDuration } from '@portent/time';

/** -1 unless the view has that feature as a number. */
export function placeIn({ features }: View, feature: string): number {
  return features.findIndex(({ name, type }) => name === feature && type !== 'string');
}

/** The end of a sentence that says how it differs, if it does. Both views have the feature. */
export function changeOfFeature(old: View, view: View, feature: string): string | undefined {
  const [was, is] = [old, view].map(({ features }) => features.findIndex(({ name }) => name === feature));
  if (old.stream.name !== view.stream.name)
    return `which would come from ${view.stream.name} and not ${old.stream.name}`;
  if (old.windowMs !== view.windowMs)
    return `which would cover ${formatDuration(view.windowMs)} and not ${formatDuration(old.windowMs)}`;
  if (old.timezone !== view.timezone || (old.offsetMs ?? 0) !== (view.offsetMs ?? 0))
    return 'whose windows would start at other times';
  if (old.features[was].id !== view.features[is].id) return 'which would be computed differently';
  return changeOfMeasuring(
    measuredBehind(old.stream, fieldsOf(old, was)),
    measuredBehind(view.stream, fieldsOf(view, is)),
  );
}

/** Like `changeOfFeature`, for a field. A field that either stream lacks counts as unchanged. */
export function changeOfField(old: Stream, stream: Stream, field: string): string | undefined {
  const [was, is] = [old, stream].map(({ fields }) => fields.findIndex(({ name }) => name === field));
  if (was < 0 || is < 0) return undefined;
  if (old.fields[was].id !== stream.fields[is].id) return 'which would be computed differently';
  return changeOfMeasuring(measuredBehind(old, [was]), measuredBehind(stream, [is]));
}

function changeOfMeasuring(earlier: Map<string, string>, later: Map<string, string>): string | undefined {
  const field = [...later.keys()].find((name) => earlier.get(name) !== later.get(name));
  return field && `whose field ${field} would have another column, type, unit or range`;
}

function fieldsOf(view: View, place: number): number[] {
  const { aggregates, derived } = view;
  if (place < aggregates.length) return 'field' in aggregates[place] ? [aggregates[place].field] : [];
  return derived[place - aggregates.length].inputs.flatMap((input) =>
    input.kind === 'feature' ? fieldsOf(view, input.index) : [],
  );
}

/** For each measured field that these fields depend on, how it is read. */
function measuredBehind({ measured, calculated }: Stream, fields: number[]): Map<string, string> {
  const reached = new Set(fields);
  // A set's iterator also visits what is added on the way.
  for (const field of reached)
    for (const input of calculated[field - measured.length]?.inputs ?? [])
      if ('field' in input) reached.add(input.field);
  return new Map(
    measured
      .filter((_, field) => reached.has(field))
      .map(({ name, column, type, unit, range }) => [name, JSON.stringify([column, type, unit, range])]),
  );
}
