export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const UNIT_MS: Record<string, number> = { w: 7 * DAY_MS, d: DAY_MS, h: HOUR_MS, m: MINUTE_MS, s: SECOND_MS, ms: 1 };

/** Reads `30s`, `15m`, `1h30m`, `1.5h`, `7d` or `2w` as whole milliseconds; null for anything else. */
export function parseDuration(text: string): number | null {
  if (!/^(\d{1,9}(\.\d{1,9})?(ms|[smhdw])){1,6}$/.test(text)) return null;
  let totalMs = 0;
  for (const [, amount, unit] of text.matchAll(/([\d.]+)(ms|[smhdw])/g)) totalMs += Number(amount) * UNIT_MS[unit];
  return Math.round(totalMs);
}

/** The form that `parseDuration` reads, such as `1h30m`. */
export function formatDuration(durationMs: number): string {
  let text = '';
  let restMs = Math.round(durationMs);
  for (const unit of ['d', 'h', 'm', 's', 'ms']) {
    const amount = Math.floor(restMs / UNIT_MS[unit]);
    if (amount > 0) text += `${amount}${unit}`;
    restMs -= amount * UNIT_MS[unit];
  }
  return text || '0s';
}

/** `span` is a duration, or calendar months in UTC such as `3 months`, which end early in a shorter month. Else null. */
export function afterSpan(timeMs: number, span: string): number | null {
  const months = /^([1-9]\d{0,3}) months?$/.exec(span)?.[1];
  if (months === undefined) {
    const durationMs = parseDuration(span);
    return durationMs === null ? null : timeMs + durationMs;
  }
  const date = new Date(timeMs);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + Number(months));
  if (date.getUTCDate() !== day) date.setUTCDate(0);
  return date.getTime();
}

/** A duration in its last unit: `1d12h` is 36 `h`. The text must be one that `parseDuration` reads. */
export function inOwnUnit(text: string): { amount: number; unit: string; unitMs: number } {
  const unit = text.replace(/^.*\d/, '');
  return { amount: Number(parseDuration(text)) / UNIT_MS[unit], unit, unitMs: UNIT_MS[unit] };
}
