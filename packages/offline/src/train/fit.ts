// The exchange with the kit's `portent.life`: a job and its rows go into a folder, and a model and its validation come out.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { PortentError } from '@portent/errors';
import type { Progress } from '@portent/terminal';
import { inOwnUnit } from '@portent/time';
import { z } from 'zod';
import type { Life } from './lives.ts';
import type { Plan } from './plan.ts';
import { KIT, lastLines } from './python.ts';

export const ROWS_FILE = 'rows.f64';
export const FITTED_FOLDER = 'model';
const FORMAT = 1;
/** Sums in parallel depend on the number of cores, and the model must not. */
const ONE_THREAD = { OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1', MKL_NUM_THREADS: '1' };

const Errors = z.object({
  rmse: z.number(),
  mae: z.number(),
  bias: z.number(),
  coverage: z.number(),
  width: z.number(),
});
const Compared = z.object({ rows: z.int(), model: Errors, age: Errors });

/** Of rows whose entity, or life, the model had not seen. Amounts are in the horizon's unit. */
export const Validation = z.object({
  format: z.literal(FORMAT),
  held_out: z.enum(['entities', 'lives']),
  folds: z.int(),
  all: Compared,
  within_horizon: Compared,
  ranges: z.array(Compared.extend({ from: z.number(), to: z.number() })),
  sensors: z.array(z.object({ name: z.string(), error_rise: z.number() })),
  /** A few failed lives. Each point is the time left, the prediction, and the ends of its interval. */
  examples: z.array(z.object({ life: z.int(), points: z.array(z.array(z.number())) })),
});
export type Validation = z.infer<typeof Validation>;

export async function fit(
  python: string,
  folder: string,
  plan: Plan,
  lives: Life[],
  progress: Progress,
): Promise<Validation> {
  const { amount, unitMs } = inOwnUnit(plan.horizon);
  const job = { format: FORMAT, horizon: plan.horizon, cap: amount, unit_ms: unitMs, features: plan.features, lives };
  writeFileSync(join(folder, 'job.json'), JSON.stringify(job));
  const PYTHONPATH = [join(KIT, 'src'), ...(process.env.PYTHONPATH ? [process.env.PYTHONPATH] : [])].join(delimiter);
  const env = { ...process.env, ...ONE_THREAD, PYTHONPATH };
  const child = spawn(python, ['-B', '-m', 'portent.life'], { cwd: folder, env, stdio: ['ignore', 'pipe', 'pipe'] });
  createInterface(child.stdout).on('line', (share) => progress.update('Fitting and validating', Number(share)));
  const [[status], complaints] = await Promise.all([once(child, 'close'), text(child.stderr)]);
  if (status !== 0) throw new PortentError('failed', `The fitting failed in ${python}:\n${lastLines(complaints)}`);
  return Validation.parse(JSON.parse(readFileSync(join(folder, 'validation.json'), 'utf8')));
}
