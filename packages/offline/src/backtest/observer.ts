import type { Prediction } from '@portent/contracts';
import type { Frame } from '@portent/frames';
import type { EntityKind, Model, Stream, View } from '@portent/project';
import type { Scored, Scorer } from '@portent/scoring';
import type { Row } from '@portent/windows';

/** Receives what a backtest computes. */
export interface Observer {
  readings(stream: Stream, frame: Frame): void;
  /** `lines` are the same rows as CSV. */
  rows(view: View, rows: Row[], lines: string[]): void;
  scores(model: Model, scorer: Scorer, scored: Scored[]): Promise<void>;
  predictions(kind: EntityKind, predictions: Prediction[]): void;
  note(text: string): void;
}
