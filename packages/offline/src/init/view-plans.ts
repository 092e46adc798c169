import { defaultLearning } from '@portent/detectors';
import { isFaultLabelName } from '@portent/files';
import { DAY_MS, formatDuration, MINUTE_MS, parseDuration, SECOND_MS } from '@portent/time';

export const DEFAULT_STEP_MS = 60_000;

const WINDOWS_MS = '1s 2s 5s 10s 30s 1m 2m 5m 10m 15m 30m 1h 2h 3h 6h 12h 1d 7d 30d'
  .split(' ')
  .map((text) => parseDuration(text) ?? 0);
/** Enough for a steady mean and a deviation, and few enough that a fault shows soon. */
const READINGS_IN_WINDOW = 10;
/** With this many readings of an entity, the baseline gets a window for each, which is how `portent detect` sees a file. */
const MIN_READINGS = 30;
/** Readings that are seconds apart share a window if there would be more windows than this. */
const MAX_SHORT_WINDOWS = 100_000;

export interface ViewPlan {
  name: string;
  windowMs: number;
  statistics: Record<'boolean' | 'number', string[]>;
  /** Whether it has the columns that are named like labels of faults. */
  withLabels: boolean;
  remark?: string;
}

interface Readings {
  stepMs?: number;
  isRegular?: boolean;
  isOnChange?: boolean;
  /** For a file, the mean number of readings that an entity has. */
  readings?: number;
  sensors: { name: string }[];
}

/** A stream's views, the one of them that its baseline watches, and how long that learns if not for the default. */
export function planViews(
  stream: Readings,
  prefix: string,
): { views: ViewPlan[]; watched: ViewPlan; learnMs?: number } {
  const { stepMs = DEFAULT_STEP_MS, readings = 0, isOnChange, sensors } = stream;
  const hasOnlyLabels = sensors.every(({ name }) => isFaultLabelName(name));
  const plan = (windowMs: number, number: string[]): ViewPlan => ({
    name: `${prefix}_${formatDuration(windowMs)}`,
    windowMs,
    statistics: isOnChange ? { boolean: ['time_in'], number: ['time_mean', 'max'] } : { boolean: ['fraction'], number },
    withLabels: hasOnlyLabels,
  });
  const summary = plan(atLeast(stepMs * READINGS_IN_WINDOW), ['mean', 'std']);
  if (readings < MIN_READINGS) return { views: [summary], watched: summary };

  const remark = 'for the baseline; in a large fleet, a longer window costs less';
  const windowMs = shortWindowOf(stepMs, readings, stream.isRegular);
  const watched = windowMs < summary.windowMs ? { ...plan(windowMs, ['mean']), remark } : summary;
  const spanMs = readings * stepMs;
  const period = defaultLearning({ rows: Math.floor(spanMs / watched.windowMs), spanMs: spanMs - watched.windowMs });
  return {
    views: watched === summary ? [summary] : [{ ...summary, withLabels: true }, watched],
    watched,
    learnMs: period && 'rows' in period ? period.rows * watched.windowMs : undefined,
  };
}

function shortWindowOf(stepMs: number, readings: number, isRegular = false): number {
  if (stepMs < MINUTE_MS && readings > MAX_SHORT_WINDOWS)
    return atLeast(Math.min(MINUTE_MS, (stepMs * readings) / MAX_SHORT_WINDOWS));
  return isRegular && stepMs % SECOND_MS === 0 && DAY_MS % stepMs === 0 ? stepMs : atLeast(stepMs);
}

function atLeast(leastMs: number): number {
  return WINDOWS_MS.find((sizeMs) => sizeMs >= leastMs) ?? Math.max(...WINDOWS_MS);
}
