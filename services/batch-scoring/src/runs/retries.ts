import { retry } from '@portent/errors/retry';
import { ModelFailure } from '@portent/inference';

const PAUSE_MS = 200;

/** Retries only a model's own failure, a bounded number of times. Any other error is thrown, and its run stays due. */
export function withRetries<Result>(retries: number, attempt: (attempts: number) => Promise<Result>): Promise<Result> {
  const mayRetry = (error: unknown) => error instanceof ModelFailure;
  return retry({ maxTries: retries + 1, mayRetry, pauseMs: (tries) => PAUSE_MS * tries }, attempt);
}
