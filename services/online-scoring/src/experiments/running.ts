import { GroupCommit, type Sql } from '@portent/database';
import {
  armOf,
  insertTrials,
  runningExperiments,
  type StoredExperiment,
  sharesOf,
  stopExperiment,
  type Trial,
  totalsOf,
} from '@portent/prediction';
import type { Catalogue } from '../models/catalogue.ts';

/** While the database is down. Beyond it, requests go to the release. */
const MAX_UNSAVED_TRIALS = 200_000;
/** Reading a bandit's outcomes takes at most about one part in this many of the time. */
const STEERING_PAUSE_FACTOR = 20;

interface Running extends StoredExperiment {
  shares: number[];
  steerAtMs: number;
}

/** A version for one prediction, and its place in an experiment if it has one. */
export interface Choice {
  version: number;
  trial?: Pick<Trial, 'experiment_id' | 'version' | 'entity_id'>;
}

/** Shares traffic among the arms of the experiments that run, and notes who got which. */
export class Experiments {
  #running = new Map<string, Running>();
  readonly #unsaved: Trial[] = [];
  readonly #saves = new GroupCommit<null>(() => this.#save());
  readonly #refreshes = new GroupCommit<null>(() => this.#load());

  constructor(
    readonly sql: Sql,
    readonly catalogue: Catalogue,
  ) {}

  refresh(): Promise<void> {
    return this.#refreshes.add([null]);
  }

  /** The column of an invocation that a running split names its entities by, where it says. */
  keyOf(model: string): string | undefined {
    return this.#running.get(model)?.design.key;
  }

  isRunning(model: string): boolean {
    return this.#running.has(model);
  }

  /** A split leaves out a request that names no entity, because it could not keep that request on one arm. */
  choose(model: string, released: number, entityId: string | undefined): Choice {
    const running = this.#running.get(model);
    if (running?.released_version !== released || this.#unsaved.length >= MAX_UNSAVED_TRIALS)
      return { version: released };
    if (running.design.kind === 'split' && entityId === undefined) return { version: released };
    const trial = armOf(running, running.shares, entityId ?? '');
    return { version: trial.version, trial };
  }

  /** The trial is stored a moment later, so that no answer waits for the database. */
  note(trial: Trial): void {
    this.#unsaved.push(trial);
  }

  save(): Promise<void> {
    return this.#saves.add([null]);
  }

  /** Moves each bandit's traffic according to the outcomes so far. */
  async steer(): Promise<void> {
    for (const running of this.#running.values()) {
      const startMs = Date.now();
      if (running.design.kind !== 'bandit' || startMs < running.steerAtMs) continue;
      running.shares = sharesOf(running.design, await totalsOf(this.sql, running, { withPending: false }));
      running.steerAtMs = Date.now() + STEERING_PAUSE_FACTOR * (Date.now() - startMs);
    }
  }

  async #save(): Promise<void> {
    const count = this.#unsaved.length;
    await insertTrials(this.sql, this.#unsaved.slice());
    this.#unsaved.splice(0, count);
  }

  /** Whoever releases or rolls back means all traffic to go there, so that ends an experiment. */
  async #load(): Promise<void> {
    const stored = await runningExperiments(this.sql);
    // The order matters, so that the release is no older than the experiment.
    const isCurrent =
      stored.length > 0 &&
      (await this.catalogue.refresh().then(
        () => true,
        () => false,
      ));
    const running = new Map<string, Running>();
    for (const experiment of stored) {
      const { model_id, experiment_id, design, released_version } = experiment;
      const known = this.#running.get(model_id);
      if (isCurrent && (await this.catalogue.model(model_id)).released_version !== released_version)
        await stopExperiment(this.sql, experiment_id);
      else if (known?.experiment_id === experiment_id) running.set(model_id, known);
      else running.set(model_id, { ...experiment, shares: sharesOf({ ...design, kind: 'split' }, []), steerAtMs: 0 });
    }
    this.#running = running;
  }
}
