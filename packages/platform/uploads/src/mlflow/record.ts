import { MAX_TEXT_LENGTH, type Manifest } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import { z } from 'zod';
import type { MlflowServer } from './server.ts';

const Data = z.object({
  params: z.array(z.object({ key: z.string(), value: z.string().default('') })).default([]),
  // A value that is not finite arrives as text.
  metrics: z.array(z.object({ key: z.string(), value: z.union([z.number(), z.string()]).default(0) })).default([]),
});
const Holder = z.object({ data: Data.prefault({}) });
const RunAnswer = z.object({ run: Holder }).transform(({ run }) => run.data);
const LoggedModelAnswer = z.object({ model: Holder }).transform(({ model }) => model.data);

/** The parameters and last metrics of a version's run. Since MLflow 3, a logged model has parameters of its own too. */
export async function recordOf(
  server: MlflowServer,
  { run_id, source }: { run_id?: string; source?: string },
  note: (message: string) => void,
): Promise<Pick<Manifest, 'parameters' | 'metrics'>> {
  const unlessDeleted = (what: string) => (error: unknown) => {
    if (!(error instanceof PortentError && error.kind === 'not-found')) throw error;
    note(`MLflow no longer has the version's ${what}, so what that recorded is left out.`);
    return undefined;
  };
  const modelId = /^models:\/(m-\w+)$/.exec(source ?? '')?.[1];
  const run = run_id ? await server.ask('runs/get', { run_id }, RunAnswer).catch(unlessDeleted('run')) : undefined;
  const logged = modelId
    ? await server.ask(`logged-models/${modelId}`, {}, LoggedModelAnswer).catch(unlessDeleted('logged model'))
    : undefined;

  const metrics: [string, number][] = [];
  for (const { key, value } of run?.metrics ?? []) {
    if (typeof value === 'number') metrics.push([key, value]);
    else note(`The metric ${quote(key)} is ${quote(value)}, and is left out.`);
  }
  const parameters = [...(run?.params ?? []), ...(logged?.params ?? [])].map(({ key, value }) => [key, typed(value)]);
  return { parameters: Object.fromEntries(parameters), metrics: Object.fromEntries(metrics) };
}

/** MLflow keeps every parameter as text. Numbers become numbers again, so that they compare with other versions'. */
function typed(value: string): string | number | boolean {
  if (value === 'True' || value === 'False') return value === 'True';
  const isNumber = /^-?(0|[1-9]\d{0,14})(\.0|\.\d*[1-9])?(e[-+]\d\d)?$/.test(value);
  return isNumber ? Number(value) : shortened(value);
}

export function shortened(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH - 1).toWellFormed()}…` : text;
}
