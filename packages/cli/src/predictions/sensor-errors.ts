import { ROUTES } from '@portent/contracts';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatCount, formatNumber } from '@portent/text';
import type { RemoteFlags } from '../flags.ts';

type Choice = Partial<Record<'labels' | 'field' | 'within' | 'from' | 'to', string>>;

/** Compares a soft sensor's released version and its stored values with the labels. */
export async function showSensorErrors(name: string, query: Choice, { url, json }: RemoteFlags): Promise<void> {
  const page = await connect(url).call(ROUTES.listSensorErrors, { params: { name }, query });
  if (json) return printJson(page);
  for (const {
    stream,
    predicted,
    unit,
    labels,
    field,
    unmatched,
    model,
    naive,
    released,
    released_version,
  } of page.items) {
    const matched = model?.count ?? 0;
    const all = formatCount(matched + unmatched, 'label');
    console.log(`${stream}.${predicted} had a value for ${matched} of ${all} of ${labels}.${field}.`);
    if (matched + unmatched === 0) console.error(`Upload the true values with: portent upload ${labels} FILE`);
    if (!model && !released) continue;
    const inUnit = (value: number) => `${formatNumber(value)}${unit ? ` ${unit}` : ''}`;
    const rowOf = (
      what: string,
      { count, mean_absolute_error, root_mean_square_error, bias }: NonNullable<typeof model>,
    ) => [what, count, ...[mean_absolute_error, root_mean_square_error, bias].map(inUnit)];
    console.log();
    printTable(
      ['', 'LABELS', 'MEAN ERROR', 'ROOT MEAN SQUARE', 'BIAS'],
      Object.entries({
        [`Version ${released_version} (released)`]: released,
        'The stored values': model,
        'The label before': naive,
      }).flatMap(([what, errors]) => (errors ? [rowOf(what, errors)] : [])),
    );
  }
}
