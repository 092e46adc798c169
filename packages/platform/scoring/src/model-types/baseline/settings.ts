import type { BaselineSettings } from '@portent/detectors';
import type { BaselinePlan, Model } from '@portent/project';

/** Windows wait in the state until they are fitted together, so they are bounded: this many, or this many values. */
export const MIN_OPENING_WINDOWS = 500;
const MAX_OPENING_VALUES = 24_000;

export function planOf({ baseline }: Model<'baseline'>): BaselinePlan {
  return baseline as BaselinePlan;
}

/** A setting that release 0.1.0 lacked adds nothing while it is absent, so that release's states are still found. */
export function dependsOn({ settings, inputs = [] }: Model<'baseline'>): (string | number)[] {
  const { learn = 0, off, mode, context } = settings;
  const added = off === undefined && mode === undefined && !context ? [] : [JSON.stringify([off, mode, context])];
  return [typeof learn === 'number' ? learn : JSON.stringify(learn), ...inputs, ...added];
}

export function settingsOf(model: Model<'baseline'>): BaselineSettings {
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
