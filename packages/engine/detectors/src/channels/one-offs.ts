const MAX_ONE_OFFS = 2;
const MIN_ORDINARY_EXCURSIONS = 6;
/** A one-off excursion reaches this many times as far as any ordinary excursion. */
const ONE_OFF_RATIO = 3;
/** The ratio to use when there are too few ordinary excursions to know their size. */
const GLITCH_RATIO = 10;
const MAX_ONE_OFF_SHARE = 0.2;

export interface OneOff {
  rows: number;
  /** Its farthest offset from the centre. */
  peak: number;
}

/**
 * Blanks and returns the one or two excursions that dwarf all others. A glitch or a fault that falls in the learning period would
 * otherwise hide every later one. What happens three times or more is the machine's habit, and stays.
 */
export function blankOneOffs(series: Float64Array, centre: number): OneOff[] {
  const peaks: number[] = [];
  let side = 0;
  for (let row = 0; row < series.length; row++) {
    const value = series[row];
    if (Number.isNaN(value)) continue;
    const offset = value - centre;
    if (offset !== 0 && Math.sign(offset) !== side) peaks.push(0);
    side = Math.sign(offset);
    if (side !== 0) peaks[peaks.length - 1] = Math.max(peaks[peaks.length - 1], Math.abs(offset));
  }
  const largest = new Float64Array(peaks).sort().reverse();

  for (let count = Math.min(MAX_ONE_OFFS, peaks.length); count > 0; count--) {
    const ordinary = peaks.length - count;
    // A channel that rests at zero lives by its rare episodes.
    if (ordinary === 0 && centre === 0) continue;
    const ordinaryPeak = largest[count] ?? 0;
    const ratio = ordinary >= MIN_ORDINARY_EXCURSIONS ? ONE_OFF_RATIO : GLITCH_RATIO;
    if (largest[count - 1] < ratio * ordinaryPeak) continue;
    const isOut = (value: number) => Math.abs(value - centre) > ordinaryPeak;
    if (series.filter(isOut).length > MAX_ONE_OFF_SHARE * series.length) continue;
    const oneOffs: OneOff[] = [];
    let isSameExcursion = false;
    series.forEach((value, row) => {
      const last = oneOffs[oneOffs.length - 1];
      if ((value - centre) * last?.peak <= 0) isSameExcursion = false;
      if (!isOut(value)) return;
      series[row] = Number.NaN;
      if (isSameExcursion) last.rows++;
      else oneOffs.push({ rows: 1, peak: value - centre });
      if (isSameExcursion && Math.abs(value - centre) > Math.abs(last.peak)) last.peak = value - centre;
      isSameExcursion = true;
    });
    return oneOffs;
  }
  return [];
}
