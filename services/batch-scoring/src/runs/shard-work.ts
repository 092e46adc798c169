import type { Database } from '@portent/database';
import { ModelFailure } from '@portent/inference';
import pLimit from 'p-limit';
import { claimShard, deferDurability, endShard, failRun } from './active-runs.ts';
import type { ActiveRun, RunKind, ShardWorker } from './run-kind.ts';

/** One shard computes while others wait for Postgres. Each holds one of the service's eight connections. */
const SHARDS_AT_ONCE = 3;

/** One replica's share of the work on runs, whichever replica started them. */
export class ShardWork {
  readonly #slots = pLimit(SHARDS_AT_ONCE);

  constructor(
    readonly database: Database,
    readonly stopping: AbortSignal,
    readonly noteShard: (model: string) => void,
  ) {}

  /**
   * Scores shards until none is left to claim. With `toEnd` it also waits for other replicas' shards, and repeats any
   * that they do not finish. A model's failure is not thrown, but stored with the run.
   */
  async workOn(kind: RunKind, run: ActiveRun, { toEnd }: { toEnd: boolean }): Promise<void> {
    let opened: Promise<ShardWorker<unknown, unknown>> | undefined;
    const worker = () => {
      opened ??= kind.open(run);
      return opened;
    };
    let [errors, done] = [[] as unknown[], 0];
    const takeAll = async (waits: boolean) => {
      try {
        while (errors.length === 0 && done < run.plan.shards) {
          // A run of one shard is short, so it ends before the service does.
          if (run.plan.shards > 1) this.stopping.throwIfAborted();
          if (!(await this.#slots(() => this.#takeShard(run, worker, waits)))) return;
          done++;
        }
      } catch (error) {
        errors.push(error);
      }
    };

    await Promise.all(Array.from({ length: Math.min(SHARDS_AT_ONCE, run.plan.shards) }, () => takeAll(false)));
    if (toEnd) await takeAll(true);
    await (await opened?.catch(() => undefined))?.close?.();
    const failure = errors.find((error) => error instanceof ModelFailure);
    if (failure) await failRun(this.database, run.number, failure.message);
    else if (errors.length > 0) throw errors[0];
  }

  /** False if there was none to claim. */
  async #takeShard(
    run: ActiveRun,
    worker: () => Promise<ShardWorker<unknown, unknown>>,
    waits: boolean,
  ): Promise<boolean> {
    const isTaken = await this.database.transaction(async (transaction) => {
      const claimed = await claimShard(transaction, run.number, waits);
      if (!claimed) return false;
      await deferDurability(transaction);
      await endShard(transaction, run.number, claimed.number, await (await worker()).score(transaction, claimed.shard));
      return true;
    });
    if (isTaken) this.noteShard(run.job.model);
    return isTaken;
  }
}
