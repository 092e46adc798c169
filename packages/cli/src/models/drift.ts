import { type Accuracy, type Drift, ROUTES, type Scalar } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatCount, formatInstant, formatNumber } from '@portent/text';
import { showSensorErrors } from '../predictions/fields.ts';
import { chosenVersion, durationText, type Flags, measure, percent } from './cells.ts';

export async function showDrift(
  name: string,
  reference: string | undefined,
  { url, json, over, to, by }: Flags & { over?: number; to?: string; by?: string },
): Promise<void> {
  const query = { version: await chosenVersion(url, name, reference), over: durationText(over), to, by };
  const report = await connect(url).call(ROUTES.getDrift, { params: { name }, query });
  if (json) return printJson(report);

  const sample = `${formatCount(report.rows, 'row')} of ${formatCount(report.entities, 'entity', 'entities')}`;
  console.log(
    `${sample}, ${formatInstant(report.from)} to ${formatInstant(report.to)}, against the training of version ${report.model_version}.`,
  );
  console.log(report.summary);
  if (report.rows === 0) return;
  const cells = ({ mean, training_mean, psi, ks, shift, outside }: Drift) => [
    ...[mean, training_mean].map((value) => (value === null ? null : formatNumber(value))),
    ...[psi, ks, shift].map(measure),
    percent(outside),
  ];
  const rows = report.features.map((drift) => [drift.feature, ...cells(drift), drift.exceeds.join(', ')]);
  if (report.score) rows.push(['(the score)', ...cells(report.score), '']);
  console.log();
  printTable(['FEATURE', 'MEAN', 'IN TRAINING', 'PSI', 'KS', 'SHIFT', 'OUTSIDE', 'OVER THE LIMIT'], rows);
  if (!by) return;
  console.log();
  printTable(
    [by.toUpperCase(), 'ENTITIES', 'ROWS', 'PROFILE', 'VERDICT', ''],
    report.groups.map(({ value, entities, rows, profile, verdict, summary }) => [
      groupName(value),
      entities,
      rows,
      profile,
      verdict.replaceAll('_', ' '),
      verdict === 'drifted' ? summary : '',
    ]),
  );
}

export async function showAccuracy(
  name: string,
  reference: string | undefined,
  {
    url,
    json,
    within,
    ...choice
  }: Flags & { within?: number } & Partial<Record<'labels' | 'field' | 'from' | 'to' | 'by', string>>,
): Promise<void> {
  const { features, stream } = await connect(url).call(ROUTES.getModel, { params: { name } });
  if (features === null && stream !== null) {
    const { by, ...rest } = choice;
    if (by ?? reference)
      throw new PortentError(
        'invalid',
        'A predicted field is judged as it was stored. Leave out the version and --by.',
      );
    return showSensorErrors(name, { url, json, ...rest, within: durationText(within) });
  }
  const query = { ...choice, version: await chosenVersion(url, name, reference), within: durationText(within) };
  const report = await connect(url).call(ROUTES.getAccuracy, { params: { name }, query });
  if (json) return printJson(report);

  console.log(
    `${name} had a score for ${report.labels} of ${formatCount(report.labels + report.unscored, 'label')} of ${report.label}.`,
  );
  if (report.labels === 0) return;
  const cells = ({ labels, caught, missed, false_flags, precision, recall, f1, auc }: Accuracy) => [
    labels,
    caught,
    missed,
    false_flags,
    ...[precision, recall, f1, auc].map(measure),
  ];
  console.log();
  printTable(
    [choice.by?.toUpperCase() ?? '', 'LABELS', 'CAUGHT', 'MISSED', 'FALSE FLAGS', 'PRECISION', 'RECALL', 'F1', 'AUC'],
    [['(all)', ...cells(report)], ...report.groups.map((group) => [groupName(group.value), ...cells(group)])],
  );
}

export async function showThresholds(name: string, reference: string | undefined, { url, json }: Flags): Promise<void> {
  const query = { version: await chosenVersion(url, name, reference) };
  const report = await connect(url).call(ROUTES.getThresholds, { params: { name }, query });
  if (json) return printJson(report);
  printTable(
    ['COHORT', 'FEATURE', 'LOW', 'HIGH'],
    report.thresholds.map(({ cohort, feature, low, high }) => [cohort ?? '(all)', feature, low, high]),
  );
  console.error(
    'These say what was rare in training, not what is harmful: review them. --json gives each as a condition.',
  );
}

function groupName(value: Scalar | null): string {
  return value === null ? '(none)' : String(value);
}
