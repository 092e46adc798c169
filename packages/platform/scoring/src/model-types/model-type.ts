import type { Attributes, ModelTypeName } from '@portent/contracts';
import type { LoadedVersion } from '@portent/inference';
import type { Model } from '@portent/project';
import type { Span } from '@portent/time';
import type { RowSource, Scorer } from '../scorer.ts';

/** One type of anomaly model. Live runs and backtests both score through this interface. */
export interface ModelType<Name extends ModelTypeName> {
  /**
   * For a type that keeps state for each entity: the values that the state depends on, beside the model's name and view.
   * When they change, the state starts empty.
   */
  stateDependsOn?(model: Model<Name>): (string | number)[];
  scorer(model: Model<Name>, context: ScorerContext): Scorer | Promise<Scorer>;
  /** Explains a backtest in which every row was skipped. */
  whyNothingScored?(model: Model<Name>): string;
}

/**
 * Each entity's state, in a format of the model type's own. It commits with its shard, and stays if the run is then
 * cancelled or repeated. So a scorer must give the same score for a window that the state has already seen.
 */
export interface EntityStates {
  load(entityIds: string[]): Promise<Map<string, Buffer>>;
  /** Each of these entities must have been asked for in `load`. */
  save(states: ReadonlyMap<string, Buffer>): Promise<void>;
}

/** What a person has told a model about one entity. */
export interface Correction {
  /** Rises with each correction. */
  id: number;
  /** `accept`: the windows that end in the span were normal. `relearn`: forget all, and learn from the span's start. */
  kind: 'accept' | 'relearn';
  fromMs: number;
  throughMs: number;
}

/** What people know of the entities, beside their readings. */
export interface Knowledge {
  /** By entity, oldest first. */
  corrections(entityIds: string[]): Promise<ReadonlyMap<string, Correction[]>>;
  /** By entity, each failure from its start to its end. */
  failures(entityIds: string[]): Promise<ReadonlyMap<string, Span[]>>;
  /** How long before a failure its signs are assumed to show, unless the model says. */
  horizonMs?: number;
}

export interface ScorerContext {
  /** The rows of the model's view. */
  source: RowSource;
  states: EntityStates;
  knowledge: Knowledge;
  attributesOf(entityId: string): Attributes;
  /** Loads the files of the version that runs. A built-in type has none. */
  loadVersion(): Promise<LoadedVersion>;
}
