import { PortentError } from '@portent/errors';
import { FatalModelFailure, ModelFailure, type ModelPool } from '@portent/inference';
import type { Meter } from '@portent/prediction';
import type { Experiments } from '../experiments/running.ts';
import type { Catalogue } from './catalogue.ts';
import type { RecentRequests } from './recent-requests.ts';

/** What every way of asking a model needs. */
export interface Serving {
  catalogue: Catalogue;
  pool: ModelPool;
  experiments: Experiments;
  meter: Meter;
  recent: RecentRequests;
}

/** A model that refuses its input has had a bad request. One that had to be stopped has failed. */
export function blame(name: string, version: number): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof ModelFailure)) throw error;
    const kind = error instanceof FatalModelFailure ? 'failed' : 'invalid';
    throw new PortentError(kind, `Version ${version} of ${name} failed on this input: ${error.message}`);
  };
}
