import { Baseline, type BaselineSettings } from '@portent/detectors';
import { PortentError } from '@portent/errors';
import { packParts, unpackParts } from '@portent/packing';
import type { BaselinePlan, Model } from '@portent/project';
import { BEFORE_ALL_MS } from '@portent/time';
import type { Scored } from '../../run.ts';

/** Windows wait in the state until they are fitted together, so they are bounded: this many, or this many values. */
export const MIN_OPENING_WINDOWS = 500;
const MAX_OPENING_VALUES = 24_000;

export interface BaselineState {
  baseline: Baseline;
  /** The end of the last window that it has seen, and what it said of it. */
  throughMs: number;
  verdict: Pick<Scored, 'score' | 'flag' | 'contributors'> | null;
  /** The id of the last correction that it has taken. */
  correction?: number;
}

export function planOf({ baseline }: Model<'baseline'>): BaselinePlan {
  return baseline as BaselinePlan;
}

export function freshState(model: Model<'baseline'>, throughMs = BEFORE_ALL_MS): BaselineState {
  return { baseline: new Baseline(planOf(model).features.length, settingsOf(model)), throughMs, verdict: null };
}

/** A setting that release 0.1.0 lacked adds nothing while it is absent, so that release's states are still found. */
export function dependsOn({ settings, inputs = [] }: Model<'baseline'>): (string | number)[] {
  const { learn = 0, off, mode, context } = settings;
  const added = off === undefined && mode === undefined && !context ? [] : [JSON.stringify([off, mode, context])];
  return [typeof learn === 'number' ? learn : JSON.stringify(learn), ...inputs, ...added];
}

export function pack({ baseline, ...last }: BaselineState): Buffer {
  return packParts([
    ['last', Buffer.from(JSON.stringify(last))],
    ['baseline', Buffer.from(baseline.save())],
  ]);
}

/** With a state that the detector cannot read, the baseline learns again from the stored windows. */
export function unpack(packed: Buffer, model: Model<'baseline'>, spare?: BaselineState): BaselineState | undefined {
  const parts = unpackParts(packed);
  try {
    const { throughMs, verdict, correction } = JSON.parse(String(parts.get('last')));
    const baseline = Baseline.restore(parts.get('baseline') ?? Buffer.alloc(0), settingsOf(model), spare?.baseline);
    return { baseline, throughMs, verdict, correction };
  } catch (error) {
    if (error instanceof PortentError) return undefined;
    throw error;
  }
}

function settingsOf(model: Model<'baseline'>): BaselineSettings {
  const { features, context, directions, off, mode } = planOf(model);
  const { learn, sensitivity } = model.settings;
  return {
    // A baseline sees each window at its end.
    learn: typeof learn === 'number' ? { durationMs: learn } : learn && { fromMs: learn.from + 1, toMs: learn.to + 1 },
    sensitivity,
    context,
    directions,
    hasRestarts: off !== undefined || mode !== undefined,
    maxOpeningRows: Math.max(MIN_OPENING_WINDOWS, Math.floor(MAX_OPENING_VALUES / (features.length + 1))),
  };
}
