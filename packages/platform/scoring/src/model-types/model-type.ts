import type { Attributes, ModelTypeName } from '@portent/contracts';
import type { LoadedVersion } from '@portent/inference';
import type { Model } from '@portent/project';
import type { Span } from '@portent/time';
import type { RowSource, Scorer } from '../run.ts';

/** One type of anomaly model. Live runs and backtests both score through this interface. */
export interface ModelType<Name extends ModelTypeName, State = never> {
  /** For a type that keeps state for each entity from run to run. */
  state?: StateFormat<Name, State>;
  scorer(model: Model<Name>, context: ScorerContext<State>): Scorer | Promise<Scorer>;
  /** Explains a backtest in which every row was skipped. */
  whyNothingScored?(model: Model<Name>): string;
}

export interface StateFormat<Name extends ModelTypeName, State> {
  /** The values that the state depends on, beside the model's name and view. When they change, the state starts empty. */
  dependsOn(model: Model<Name>): (string | number)[];
  pack(state: State): Buffer;
  /** Returns undefined for bytes of another format. It may reuse the memory of `spare`, a state that has been saved. */
  unpack(packed: Buffer, model: Model<Name>, spare?: State): State | undefined;
}

export interface EntityStates<State> {
  load(entityIds: string[]): Promise<Map<string, State>>;
  /** The caller must not use these states afterwards. */
  save(states: Map<string, State>): Promise<void>;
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
  corrections(): Promise<ReadonlyMap<string, Correction[]>>;
  /** By entity, each failure from its start to its end. */
  failures(entityIds: string[]): Promise<ReadonlyMap<string, Span[]>>;
  /** How long before a failure its signs are assumed to show, unless the model says. */
  horizonMs?: number;
}

export interface ScorerContext<State> {
  /** The rows of the model's view. */
  source: RowSource;
  states: EntityStates<State>;
  knowledge: Knowledge;
  attributesOf(entityId: string): Attributes;
  /** Always 1 for a built-in type. */
  version: number;
  /** Loads the files of that version. A built-in type has none. */
  loadVersion(): Promise<LoadedVersion>;
}
