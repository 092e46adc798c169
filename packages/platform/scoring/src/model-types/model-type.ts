import type { ModelTypeName } from '@portent/contracts';
import type { LoadedVersion } from '@portent/inference';
import type { Model } from '@portent/project';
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
  unpack(packed: Buffer, spare?: State): State | undefined;
}

export interface EntityStates<State> {
  load(entityIds: string[]): Promise<Map<string, State>>;
  /** The caller must not use these states afterwards. */
  save(states: Map<string, State>): Promise<void>;
}

export interface ScorerContext<State> {
  /** The rows of the model's view. */
  source: RowSource;
  states: EntityStates<State>;
  cohortOf(entityId: string): string | null;
  /** Always 1 for a built-in type. */
  version: number;
  /** Loads the files of that version. A built-in type has none. */
  loadVersion(): Promise<LoadedVersion>;
}
