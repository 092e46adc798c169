const MAX_ONE_OFFS = 2;
const MIN_ORDINARY_EXCURSIONS = 6;
/** A one-off reaches this many times as far as any ordinary excursion. */
const ONE_OFF_RATIO = 3;
const MAX_ONE_OFF_SHARE = 0.2;

interface Excursion {
  start: number;
  end: number;
  peak: number;
}

/** The middle of the values that are present; NaN when there are none. */
export function median(series: Float64Array): number {
  const sorted = series.filter((value) => !Number.isNaN(value)).sort();
  return sorted[sorted.length >> 1] ?? Number.NaN;
}

/**
 * Blanks the one or two excursions that dwarf all others. A glitch or a fault that falls in the learning period would
 * otherwise hide every later one. What happens three times or more is the machine's habit, and stays.
 */
export function blankOneOffs(series: Float64Array): void {
  const centre = median(series);
  const excursions: Excursion[] = [];
  let side = 0;
  series.forEach((value, row) => {
    if (Number.isNaN(value)) return;
    const offset = value - centre;
    if (offset !== 0 && Math.sign(offset) !== side) excursions.push({ start: row, end: row, peak: 0 });
    side = Math.sign(offset);
    if (side === 0) return;
    const current = excursions[excursions.length - 1];
    current.end = row + 1;
    current.peak = Math.max(current.peak, Math.abs(offset));
  });
  excursions.sort((a, b) => b.peak - a.peak);

  for (let count = MAX_ONE_OFFS; count > 0; count--) {
    if (excursions.length < count + MIN_ORDINARY_EXCURSIONS) continue;
    const oneOffs = excursions.slice(0, count);
    const rows = oneOffs.reduce((sum, { start, end }) => sum + end - start, 0);
    if (oneOffs[count - 1].peak < ONE_OFF_RATIO * excursions[count].peak) continue;
    if (rows > MAX_ONE_OFF_SHARE * series.length) continue;
    for (const { start, end } of oneOffs) series.fill(Number.NaN, start, end);
    return;
  }
}
