import { defaultLearning } from '@portent/detectors';
import { isFaultLabelName } from '@portent/files';
import { DAY_MS, formatDuration, MINUTE_MS, parseDuration, SECOND_MS } from '@portent/time';
import { stringify } from 'yaml';
import type { SensorOverview } from '../overview.ts';
import { fieldNames } from './field-names.ts';

const WINDOWS_MS = '1s 2s 5s 10s 30s 1m 2m 5m 10m 15m 30m 1h 2h 3h 6h 12h 1d 7d 30d'
  .split(' ')
  .map((text) => parseDuration(text) ?? 0);
/** Enough for a steady mean and a deviation, and few enough that a fault shows soon. */
const READINGS_IN_WINDOW = 10;
const DEFAULT_STEP_MS = 60_000;
/** A file with this many readings of an entity gets a window for each reading, which is how `portent detect` sees it. */
const MIN_READINGS = 30;
/** Readings that are seconds apart share a window if there would be more windows than this. */
const MAX_SHORT_WINDOWS = 100_000;

/** What a project is written from. */
export interface Outline {
  name: string;
  /** Lines for the comment at the top. */
  introduction: string[];
  streams: StreamOutline[];
}

export interface StreamOutline {
  name: string;
  /** Undefined when the input names no entity. */
  key?: string;
  /** Undefined when readings take the time of their arrival. */
  time?: string;
  timezone?: string;
  tagValue?: { tag: string; value: string };
  mqtt?: { topic?: string; sparkplug?: string };
  isOnChange?: boolean;
  stepMs?: number;
  isRegular?: boolean;
  /** For a file, the mean number of readings that an entity has. */
  readings?: number;
  sensors: Omit<SensorOverview, 'count'>[];
}

export function projectText({ name, introduction, streams }: Outline): string {
  const isOnly = streams.length === 1;
  const views = streams.map((stream) => viewOf(stream, isOnly ? 'machine' : stream.name));
  const models = views.map(({ view, settings }, at) =>
    section(isOnly ? 'baseline' : `${streams[at].name}_baseline`, [
      'type: baseline',
      `features: ${view}`,
      'schedule: every window',
      ...settings,
    ]),
  );
  return `${introduction.map((line) => `# ${line.replace(/[\p{C}\u2028\u2029]/gu, ' ')}`).join('\n')}
version: 1
name: ${column(name)}

# The kinds of thing that send readings. Each one is registered when its first reading comes.
entities:
  machine: {}

streams:
${streams.map(streamText).join('\n\n')}

# What models see: one row for each machine and window.
features:
${views.map(({ text }) => text).join('\n')}

models:
  # Built in: it learns each machine's normal behaviour, and needs no training.
${models.join('\n')}

# A rule judges each reading as it comes. Set a limit that suits the machine, and uncomment it.
# rules:
${exampleRule(streams[0])
  .map((line) => `#   ${line}`)
  .join('\n')}
`;
}

function streamText(stream: StreamOutline): string {
  const {
    key,
    time,
    timezone = 'UTC',
    tagValue,
    mqtt,
    isOnChange,
    isRegular,
    stepMs = DEFAULT_STEP_MS,
    sensors,
  } = stream;
  const names = namesOf(stream);
  const fields = sensors.map(({ name, type, unit }, at) => {
    const settings = { from: name === names[at] ? undefined : name, type: type === 'number' ? undefined : type, unit };
    return `  ${names[at]}: ${inBraces(settings)}`;
  });
  return section(stream.name, [
    'entity: machine',
    key === undefined
      ? 'key: machine_id # the file has no such column, so pass --entity ID with it'
      : `key: ${column(key)} # the column that names the machine`,
    time === undefined
      ? '# time: COLUMN # without it, a reading that brings no time takes the time of its arrival'
      : `time: ${column(time)}`,
    `timezone: ${column(timezone)} # of times that carry no offset`,
    tagValue && `tag_value: ${inBraces(tagValue)} # each message carries one sensor`,
    mqtt && `mqtt: ${inBraces(mqtt)}`,
    isRegular
      ? `interval: ${formatDuration(stepMs)} # how often a reading is due`
      : `# interval: ${formatDuration(stepMs)} # set this if readings are due at fixed steps`,
    !isRegular && `${isOnChange ? '' : '# '}reporting: on_change # for devices that send a value only when it changes`,
    '# Formulas use the name on the left; "from" names the input column where that differs.',
    '# Add "range: [lowest, highest]" to keep impossible values out of the features.',
    'fields:',
    ...fields,
  ]);
}

/** `settings` are the lines that the view's baseline needs. */
function viewOf(stream: StreamOutline, prefix: string): { view: string; text: string; settings: string[] } {
  const { stepMs = DEFAULT_STEP_MS, sensors, isOnChange, readings = 0 } = stream;
  const windowMs = windowOf(stream);
  const window = formatDuration(windowMs);
  const hasSeveral = windowMs >= stepMs * READINGS_IN_WINDOW;
  const statistics = isOnChange
    ? { boolean: ['time_in'], number: ['time_mean', 'max'] }
    : { boolean: ['fraction'], number: hasSeveral ? ['mean', 'std'] : ['mean'] };
  const isWatched = (at: number) =>
    !isFaultLabelName(sensors[at].name) || sensors.every(({ name }) => isFaultLabelName(name));
  const aggregates = namesOf(stream).flatMap((name, at) =>
    isWatched(at)
      ? statistics[sensors[at].type].map((statistic) => `  ${name}_${statistic}: ${statistic}(${name})`)
      : [],
  );
  const spanMs = readings * stepMs;
  const period = readings >= MIN_READINGS && defaultLearning({ rows: Math.floor(spanMs / windowMs), spanMs });
  const view = `${prefix}_${window}`;
  const remark = hasSeveral ? '' : ' # as short as a reading; a longer one costs less in a large fleet';
  return {
    view,
    text: section(view, [`stream: ${stream.name}`, `window: ${window}${remark}`, 'aggregate:', ...aggregates]),
    settings:
      period && 'rows' in period
        ? [`learn: ${formatDuration(period.rows * windowMs)} # the start that counts as normal`]
        : [],
  };
}

function windowOf({ stepMs = DEFAULT_STEP_MS, readings = 0, isRegular }: StreamOutline): number {
  const atLeast = (leastMs: number) => WINDOWS_MS.find((sizeMs) => sizeMs >= leastMs) ?? Math.max(...WINDOWS_MS);
  if (readings < MIN_READINGS) return atLeast(stepMs * READINGS_IN_WINDOW);
  if (stepMs < MINUTE_MS && readings > MAX_SHORT_WINDOWS)
    return atLeast(Math.min(MINUTE_MS, (stepMs * readings) / MAX_SHORT_WINDOWS));
  return isRegular && stepMs % SECOND_MS === 0 && DAY_MS % stepMs === 0 ? stepMs : atLeast(stepMs);
}

function namesOf({ sensors }: StreamOutline): string[] {
  return fieldNames(sensors.map(({ name }) => name));
}

function section(name: string, lines: (string | false | undefined)[]): string {
  return [`  ${name}:`, ...lines.filter(Boolean).map((line) => `    ${line}`)].join('\n');
}

function inBraces(settings: Record<string, string | undefined>): string {
  const written = Object.entries(settings).flatMap(([name, value]) => (value ? `${name}: ${column(value)}` : []));
  return written.length > 0 ? `{ ${written.join(', ')} }` : '{}';
}

function exampleRule(stream: StreamOutline): string[] {
  const [{ sensors }, names] = [stream, namesOf(stream)];
  const at = Math.max(
    0,
    sensors.findIndex(({ type, min, max }) => type === 'number' && max > min),
  );
  const { type, min, max } = sensors[at];
  const limit = Number.isFinite(max) ? Number((max + (max - min) / 10).toPrecision(4)) : 0;
  const [name, when] = type === 'boolean' ? ['on', names[at]] : ['high', `${names[at]} > ${limit}`];
  return [
    `${names[at]}_${name}:`,
    `  stream: ${stream.name}`,
    `  when: ${when}`,
    '  for: 3 readings',
    '  severity: HIGH',
  ];
}

/** Text from a file as one YAML scalar that is also safe between braces. */
function column(text: string): string {
  // "${NAME}" would be filled from the environment. Columns are matched without regard to spaces.
  const safe = text.replaceAll('${', '$ {');
  const isPlain = !/^[+-]|[,[\]{}\p{C}]/u.test(safe) && stringify(safe, { lineWidth: 0 }) === `${safe}\n`;
  return isPlain ? safe : JSON.stringify(safe);
}
