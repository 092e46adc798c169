import type { Schema } from '@portent/database';
import { messageOf, PortentError } from '@portent/errors';
import type { Config } from '@portent/runtime/config';

export interface Job {
  /** The path of the backup file. */
  path: string;
  config: Config;
  /** Every schema of this release, each once, but the embedded log's: a backup holds messages, whatever the bus. */
  schemas: Schema[];
  signal: AbortSignal;
}

/**
 * Runs `work`, then the clean-ups that it gave to `onEnd`, last first. An unexpected error is reported together with
 * `outcome`.
 */
export async function explained<Result>(
  outcome: string,
  { signal }: Job,
  work: (onEnd: (step: () => Promise<unknown>) => void) => Promise<Result>,
): Promise<Result> {
  const steps: (() => Promise<unknown>)[] = [];
  try {
    return await work((step) => steps.unshift(step));
  } catch (error) {
    if (signal.aborted) throw new PortentError('failed', `${outcome}, because it was interrupted.`);
    if (error instanceof PortentError) throw error;
    throw new PortentError('failed', `${outcome}: ${messageOf(error)}. "portent doctor" checks Postgres and Kafka.`);
  } finally {
    for (const step of steps) await step().catch(() => {});
  }
}
