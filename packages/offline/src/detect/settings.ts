// What the engineer knows of the equipment, as the flags of `portent detect` give it.
import { type LearningPeriod, MIN_LEARNING_ROWS } from '@portent/detectors';
import { PortentError, quote } from '@portent/errors';
import { parseDuration, parseInstant } from '@portent/time';

/** As typed. Columns are named as in the file. */
export interface DetectFlags {
  learn?: string;
  off?: string;
  mode?: string[];
  context?: string[];
  /** Each is `COLUMN=up` or `COLUMN=down`. */
  direction?: string[];
  /** Columns that are sensors, though named like labels. */
  keep?: string[];
  sensitivity?: number;
}

/** Dates without an offset are in `timezone`. */
export function parseLearn(text: string, timezone?: string): LearningPeriod {
  const durationMs = parseDuration(text);
  if (durationMs) return { durationMs };
  if (/^\d{1,15}$/.test(text) && Number(text) >= MIN_LEARNING_ROWS) return { rows: Number(text) };
  const [fromMs, toMs, ...more] = text
    .split('..')
    .map((part) => (/^\s*\d{4}-/.test(part) ? parseInstant(part.trim(), timezone) : null));
  if (fromMs !== null && typeof toMs === 'number' && more.length === 0) {
    if (toMs > fromMs) return { fromMs, toMs };
    throw new PortentError(
      'invalid',
      `--learn ${quote(text)} must end after it starts. The second time is not included.`,
    );
  }
  throw new PortentError(
    'invalid',
    `--learn takes a number of readings from ${MIN_LEARNING_ROWS} up, a duration such as 90m or 2d, or dates such as 2024-03-01..2024-04-01, not ${quote(text)}.`,
  );
}

/** Returns the column, and 1 if only a rise is a fault or -1 if only a fall is. */
export function parseDirection(text: string): [column: string, side: number] {
  const [, column, side] = /^(.+)=\s*(up|down)\s*$/is.exec(text) ?? [];
  if (column) return [column.trim(), side.toLowerCase() === 'up' ? 1 : -1];
  throw new PortentError(
    'invalid',
    `--direction takes a column and the direction that is a fault, such as temperature=up or pressure=down, not ${quote(text)}.`,
  );
}
