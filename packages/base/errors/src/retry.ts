import { setTimeout as sleep } from 'node:timers/promises';

interface Policy {
  maxTries: number;
  mayRetry?(error: unknown, tries: number): boolean;
  pauseMs?(tries: number): number;
}

/** Tries count from 1. The error of the last try is thrown. */
export async function retry<Result>(policy: Policy, attempt: (tries: number) => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt(tries);
    } catch (error) {
      if (tries >= policy.maxTries || policy.mayRetry?.(error, tries) === false) throw error;
      if (policy.pauseMs) await sleep(policy.pauseMs(tries));
    }
  }
}
