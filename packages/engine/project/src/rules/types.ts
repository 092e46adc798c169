import type { Severity } from '@portent/contracts';
import type { Formula } from '@portent/expressions';
import type { ReadingInput, Stream } from '../streams/types.ts';

interface RuleBase {
  name: string;
  /** For a rule on a model's predictions, this has the prediction as a field. */
  stream: Stream;
  model?: string;
  /** True if that model predicts in runs, and not for each event. */
  isOfRuns?: boolean;
  severity: Severity;
  description?: string;
}

export interface ConditionRule extends RuleBase {
  when: Formula<ReadingInput>;
  /** The condition must hold for this many readings, and for this long, before the rule fires. */
  forReadings: number;
  forMs: number;
  /** Once it has fired, a reading is normal only where this holds too. */
  clear?: Formula<ReadingInput>;
  resolveAfterMs?: number;
}

/** Fires for an entity that has sent nothing for this long while others did. */
export interface NoDataRule extends RuleBase {
  when?: undefined;
  noDataMs: number;
}

export type Rule = ConditionRule | NoDataRule;
