// Linear regression of one series on a few others.
const BLOCKS = 5;
/** Keeps the equations solvable when two predictors are copies of each other, or one is constant in most blocks. */
const RIDGE = 1e-6;

export interface Fit {
  weights: number[];
  /** For each row, the error of a fit that did not see that row's block. NaN where a value is missing. */
  errors: Float64Array;
  intercept: number;
  /** The variance of those errors, as a share of the target's. */
  unexplained: number;
}

/** The correlation of every pair of series, as a square matrix. A constant series correlates with nothing. */
export function correlations(series: Float64Array[]): Float64Array[] {
  const standard = series.map(standardise);
  const matrix = series.map(() => new Float64Array(series.length));
  for (const [i, a] of standard.entries()) {
    for (let j = 0; j <= i; j++) matrix[i][j] = matrix[j][i] = dot(a, standard[j]);
  }
  return matrix;
}

/**
 * Forward selection: adds the candidate that explains most of what is left, while it explains `minGain` of that.
 */
export function selectPredictors(
  matrix: Float64Array[],
  target: number,
  candidates: number[],
  most: number,
  minGain: number,
): { predictors: number[]; unexplained: number } {
  const predictors: number[] = [];
  // Of each series, what the predictors so far leave: its variance, and its covariance with the target.
  const variances = matrix.map((row, at) => row[at]);
  const covariances = matrix[target].slice();
  const factors: Float64Array[] = [];
  while (predictors.length < most) {
    let best = -1;
    let bestGain = minGain * variances[target];
    for (const candidate of candidates) {
      const gain = variances[candidate] > 1e-4 ? covariances[candidate] ** 2 / variances[candidate] : 0;
      if (candidate !== target && gain > bestGain) [best, bestGain] = [candidate, gain];
    }
    if (best < 0) break;
    const factor = matrix[best].slice();
    for (const earlier of factors) for (let at = 0; at < factor.length; at++) factor[at] -= earlier[at] * earlier[best];
    const scale = Math.sqrt(factor[best]);
    for (let at = 0; at < factor.length; at++) factor[at] /= scale;
    for (let at = 0; at < factor.length; at++) {
      variances[at] -= factor[at] ** 2;
      covariances[at] -= factor[at] * factor[target];
    }
    factors.push(factor);
    predictors.push(best);
    if (variances[target] < 1e-4) break;
  }
  return { predictors, unexplained: variances[target] };
}

/** Least squares over the rows that have every value. Undefined with fewer than `minRows` of them. */
export function regress(target: Float64Array, predictors: Float64Array[], minRows: number): Fit | undefined {
  const columns = [new Float64Array(target.length).fill(1), ...predictors, target];
  const size = columns.length;
  const rows: number[] = [];
  for (let row = 0; row < target.length; row++) {
    let sum = 0;
    for (let at = 1; at < size; at++) sum += columns[at][row];
    if (!Number.isNaN(sum)) rows.push(row);
  }
  if (rows.length < minRows) return undefined;

  const startOf = (block: number) => Math.floor((block * rows.length) / BLOCKS);
  const total = new Float64Array(size * size);
  const blocks = Array.from({ length: BLOCKS }, (_, block) => {
    const own = rows.slice(startOf(block), startOf(block + 1));
    const products = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        const [a, b] = [columns[i], columns[j]];
        let sum = 0;
        for (const row of own) sum += a[row] * b[row];
        products[i * size + j] = products[j * size + i] = sum;
      }
    }
    for (let at = 0; at < total.length; at++) total[at] += products[at];
    return { own, products };
  });

  const errors = new Float64Array(target.length).fill(Number.NaN);
  let squares = 0;
  for (const { own, products } of blocks) {
    const weights = solve(
      total.map((sum, at) => sum - products[at]),
      size,
    );
    for (const row of own) {
      let error = target[row];
      for (let at = 0; at < size - 1; at++) error -= weights[at] * columns[at][row];
      errors[row] = error;
      squares += error * error;
    }
  }
  const spread = total[size * size - 1] - total[size - 1] ** 2 / rows.length;
  const [intercept, ...weights] = solve(total, size);
  return { weights, intercept, errors, unexplained: squares / spread };
}

/** Solves the normal equations by elimination, in place. The last column of `products` is the target. */
function solve(products: Float64Array, size: number): number[] {
  const unknowns = size - 1;
  for (let at = 1; at < unknowns; at++) products[at * size + at] += RIDGE * products[0];
  for (let pivot = 0; pivot < unknowns; pivot++) {
    for (let row = 0; row < unknowns; row++) {
      if (row === pivot) continue;
      const factor = products[row * size + pivot] / products[pivot * size + pivot];
      for (let at = pivot; at < size; at++) products[row * size + at] -= factor * products[pivot * size + at];
    }
  }
  return Array.from({ length: unknowns }, (_, at) => products[at * size + unknowns] / products[at * size + at]);
}

/** Centres a series and scales it to length 1. A missing value counts as the mean. */
function standardise(series: Float64Array): Float64Array {
  let [sum, count] = [0, 0];
  for (const value of series) {
    if (Number.isNaN(value)) continue;
    sum += value;
    count++;
  }
  const result = new Float64Array(series.length);
  for (let row = 0; row < series.length; row++) result[row] = series[row] - sum / count || 0;
  const length = Math.sqrt(dot(result, result));
  for (let row = 0; row < series.length; row++) result[row] = length > 1e-5 ? result[row] / length : 0;
  return result;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < a.length; row++) sum += a[row] * b[row];
  return sum;
}
