import { setTimeout as sleep } from 'node:timers/promises';
import { ModelFailure } from '@portent/inference';

const PAUSE_MS = 200;

/** Retries only a model's own failure, a bounded number of times. Any other error is thrown, and its run stays due. */
export async function withRetries<Result>(
  retries: number,
  attempt: (attempts: number) => Promise<Result>,
): Promise<Result> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await attempt(attempts);
    } catch (error) {
      if (!(error instanceof ModelFailure) || attempts > retries) throw error;
      await sleep(PAUSE_MS * attempts);
    }
  }
}
