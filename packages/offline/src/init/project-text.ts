import { formatDuration, parseDuration } from '@portent/time';
import { stringify } from 'yaml';
import type { SensorOverview } from '../overview.ts';
import { fieldNames } from './field-names.ts';

const WINDOWS_MS = '1s 2s 5s 10s 30s 1m 2m 5m 10m 15m 30m 1h 2h 3h 6h 12h 1d 7d 30d'
  .split(' ')
  .map((text) => parseDuration(text) ?? 0);
/** Enough for a steady mean and a deviation, and few enough that a fault shows soon. */
const READINGS_IN_WINDOW = 10;
const DEFAULT_STEP_MS = 60_000;

/** What a project is written from. */
export interface Outline {
  name: string;
  /** Lines for the comment at the top. */
  introduction: string[];
  /** Undefined when the input names no entity. */
  key?: string;
  time: string;
  timezone?: string;
  stepMs?: number;
  isRegular: boolean;
  sensors: Omit<SensorOverview, 'count'>[];
}

export function projectText(outline: Outline): string {
  const { stepMs = DEFAULT_STEP_MS, sensors, timezone = 'UTC' } = outline;
  const windowMs = WINDOWS_MS.find((sizeMs) => sizeMs >= stepMs * READINGS_IN_WINDOW) ?? Math.max(...WINDOWS_MS);
  const window = formatDuration(windowMs);
  const view = `machine_${window}`;
  const names = fieldNames(sensors.map((sensor) => sensor.name));
  const fields = sensors.map(({ name, type, unit }, at) => {
    const settings = [
      name !== names[at] && `from: ${column(name)}`,
      type !== 'number' && `type: ${type}`,
      unit && `unit: ${column(unit)}`,
    ];
    const written = settings.filter(Boolean).join(', ');
    return `${names[at]}: ${written ? `{ ${written} }` : '{}'}`;
  });
  const aggregates = sensors.flatMap(({ type }, at) =>
    (type === 'boolean' ? ['fraction'] : ['mean', 'std']).map(
      (statistic) => `${names[at]}_${statistic}: ${statistic}(${names[at]})`,
    ),
  );
  const key =
    outline.key === undefined
      ? 'machine_id # the file has no such column, so pass --entity ID with it'
      : `${column(outline.key)} # the column that names the machine`;
  const interval = outline.isRegular
    ? `interval: ${formatDuration(stepMs)} # how often a reading is due`
    : `# interval: ${formatDuration(stepMs)} # set this if readings are due at fixed steps`;

  return `${outline.introduction.map((line) => `# ${line.replace(/[\p{C}\u2028\u2029]/gu, ' ')}`).join('\n')}
version: 1
name: ${column(outline.name)}

# The kinds of thing that send readings. Each one is registered when its first reading comes.
entities:
  machine: {}

streams:
  telemetry:
    entity: machine
    key: ${key}
    time: ${column(outline.time)}
    timezone: ${column(timezone)} # of times that carry no offset
    ${interval}
    # Formulas use the name on the left; "from" names the input column where that differs.
    # Add "range: [lowest, highest]" to keep impossible values out of the features.
    fields:
      ${fields.join('\n      ')}

# What models see: one row for each machine and window.
features:
  ${view}:
    stream: telemetry
    window: ${window}
    aggregate:
      ${aggregates.join('\n      ')}

models:
  # Built in: it learns each machine's normal behaviour, and needs no training.
  baseline:
    type: baseline
    features: ${view}
    schedule: every window

# A rule judges each reading as it comes. Set a limit that suits the machine, and uncomment it.
# rules:
${exampleRule(sensors, names)
  .map((line) => `#   ${line}`)
  .join('\n')}
`;
}

function exampleRule(sensors: Outline['sensors'], names: string[]): string[] {
  const at = Math.max(
    0,
    sensors.findIndex(({ type, min, max }) => type === 'number' && max > min),
  );
  const { type, min, max } = sensors[at];
  const limit = Number.isFinite(max) ? Number((max + (max - min) / 10).toPrecision(4)) : 0;
  const [name, when] = type === 'boolean' ? ['on', names[at]] : ['high', `${names[at]} > ${limit}`];
  return [`${names[at]}_${name}:`, '  stream: telemetry', `  when: ${when}`, '  for: 3 readings', '  severity: HIGH'];
}

/** Text from a file as one YAML scalar that is also safe between braces. */
function column(text: string): string {
  // "${NAME}" would be filled from the environment. Columns are matched without regard to spaces.
  const safe = text.replaceAll('${', '$ {');
  const isPlain = !/^[+-]|[,[\]{}\p{C}]/u.test(safe) && stringify(safe, { lineWidth: 0 }) === `${safe}\n`;
  return isPlain ? safe : JSON.stringify(safe);
}
