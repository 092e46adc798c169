import { DAY_MS, formatDuration, HOUR_MS, isoTime, MINUTE_MS, SECOND_MS } from '@portent/time';

/** Control characters, line separators, and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/gu;

/** Text from a file, made safe to show on one line: it cannot move a terminal's cursor or reorder its neighbours. */
export function plainText(text: string): string {
  return text.replace(UNPRINTABLE, (character) => (/\s/.test(character) ? ' ' : '\ufffd'));
}

/** A number with just enough digits to show differences of about `spread`; four significant digits without one. */
export function formatNumber(value: number, spread = 0): string {
  const size = Math.abs(value);
  if (size < spread / 1000) return '0';
  const wanted = spread > 0 ? Math.floor(Math.log10(size)) - Math.floor(Math.log10(spread)) + 3 : 4;
  const wholeDigits = size >= 1 && size < 1e12 ? Math.floor(Math.log10(size)) + 1 : 1;
  const rounded = Number(value.toPrecision(Math.min(15, Math.max(wholeDigits, wanted || 1))));
  return size >= 1e12 ? rounded.toExponential() : String(rounded);
}

/** Such as `1 reading` or `20,186 readings`. */
export function formatCount(count: number, singular: string, plural = `${singular}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? singular : plural}`;
}

/** Such as `2022-07-09 01:05:00`, in UTC. */
export function formatTime(timeMs: number): string {
  return isoTime(timeMs).slice(0, 19).replace('T', ' ');
}

/** A duration rounded to its two largest units, such as `2d3h`. */
export function formatSpan(durationMs: number): string {
  const [, unitMs] = [
    [DAY_MS, HOUR_MS],
    [HOUR_MS, MINUTE_MS],
    [SECOND_MS, SECOND_MS],
  ].find(([fromMs]) => durationMs >= fromMs) ?? [0, 1];
  return formatDuration(Math.round(durationMs / unitMs) * unitMs);
}

/** Such as `1.5 GB`. */
export function formatBytes(bytes: number): string {
  const [unit, size] = bytes >= 1e9 ? ['GB', 1e9] : bytes >= 1e6 ? ['MB', 1e6] : ['kB', 1e3];
  return `${(bytes / size).toFixed(1)} ${unit}`;
}

/** Such as `2022-07-09 01:05:00 UTC`, from a time in ISO 8601. */
export function formatInstant(iso: string): string {
  return `${formatTime(Date.parse(iso))} UTC`;
}

/** A number with its sign, such as `+0.25`. */
export function signed(value: number): string {
  return `${value > 0 ? '+' : ''}${formatNumber(value)}`;
}

/** The start of a text, without the characters that Postgres cannot store. */
export function storableText(text: string, maxLength: number): string {
  return text.slice(0, maxLength).toWellFormed().replaceAll('\0', '');
}

/** A share, such as `42%`. */
export function formatPercent(share: number): string {
  return `${Number((100 * share).toPrecision(share < 0.1 ? 2 : 3))}%`;
}

/** A factor, such as `5.6 times`. One that is infinite is `many times`. */
export function formatTimes(factor: number): string {
  return `${Number.isFinite(factor) ? Number(factor.toPrecision(2)) : 'many'} times`;
}

/** Such as `a, b and c`. */
export function formatList(items: string[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(', ')} and ${items.at(-1)}` : items.join();
}

type Peaks = { field: string; unit?: string } & Record<'first' | 'peak' | 'latest', number>;

/** A sentence for each value that has moved, such as `heat: first 41 °C, peak 210 °C, latest 89 °C.` */
export function formatPeaks(values: Peaks[]): string {
  const sentences = values.flatMap(({ field, unit, first, peak, latest }) => {
    const spread = Math.max(first, peak, latest) - Math.min(first, peak, latest);
    const amounts = Object.entries({ first, peak, latest }).map(
      ([name, value]) =>
        `${name} ${formatNumber(value, Math.min(spread, Math.abs(value) / 100))}${unit ? ` ${unit}` : ''}`,
    );
    return spread > 0 ? [`${field}: ${amounts.join(', ')}.`] : [];
  });
  return sentences.join(' ');
}
