// The commands that analyse stored fields: the intervals of a state, and a soft sensor's error.

import { collectAll } from '@portent/collections';
import { ROUTES } from '@portent/contracts';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatCount, formatInstant, formatNumber } from '@portent/text';
import { formatDuration } from '@portent/time';
import type { Flags } from '../models/cells.ts';

type Range = Partial<Record<'from' | 'to', string>>;

export async function listIntervals(
  stream: string,
  field: string,
  { url, json, entity, ...range }: Flags & Range & { entity: string },
): Promise<void> {
  const query = { field, entity_id: entity, ...range };
  const items = await collectAll(connect(url).list(ROUTES.listIntervals, { params: { stream }, query }));
  if (json) return printJson({ items, next: null });
  if (items.length === 0) return console.error(`No reading of that entity has a value of ${field}.`);
  printTable(
    [field.toUpperCase(), 'FROM', 'TO', 'FOR', 'READINGS'],
    items.map(({ value, start, end, readings }) => [
      String(value),
      formatInstant(start),
      formatInstant(end),
      formatDuration(Date.parse(end) - Date.parse(start)),
      readings,
    ]),
  );
}

export async function showSensorErrors(
  name: string,
  { url, json, ...query }: Flags & Range & Partial<Record<'labels' | 'field' | 'within', string>>,
): Promise<void> {
  const page = await connect(url).call(ROUTES.listSensorErrors, { params: { name }, query });
  if (json) return printJson(page);
  for (const { stream, predicted, unit, labels, field, unmatched, model, naive } of page.items) {
    const matched = model?.count ?? 0;
    console.log(
      `${stream}.${predicted} had a value for ${matched} of ${formatCount(matched + unmatched, 'label')} of ${labels}.${field}.`,
    );
    if (matched + unmatched === 0) console.error(`Upload the true values with: portent upload ${labels} FILE`);
    if (!model) continue;
    const inUnit = (value: number) => `${formatNumber(value)}${unit ? ` ${unit}` : ''}`;
    console.log();
    printTable(
      ['', 'LABELS', 'MEAN ERROR', 'ROOT MEAN SQUARE', 'BIAS'],
      Object.entries({ 'The model': model, 'The label before': naive }).flatMap(([what, errors]) =>
        errors
          ? [
              [
                what,
                errors.count,
                ...[errors.mean_absolute_error, errors.root_mean_square_error, errors.bias].map(inUnit),
              ],
            ]
          : [],
      ),
    );
  }
}
