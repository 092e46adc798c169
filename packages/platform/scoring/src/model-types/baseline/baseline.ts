import { formatTime } from '@portent/text';
import { formatDuration } from '@portent/time';
import type { ModelType } from '../model-type.ts';
import { baselineScorer } from './scorer.ts';
import { dependsOn } from './settings.ts';

export const baseline: ModelType<'baseline'> = {
  stateDependsOn: dependsOn,
  scorer: baselineScorer,
  whyNothingScored({ settings: { learn } }) {
    if (typeof learn === 'object') return `it learns until ${formatTime(learn.to)} UTC first. Give it later readings`;
    const period = learn === undefined ? 'a day and 200 windows' : formatDuration(learn);
    return `it learns each entity for ${period} first. Give it more readings, a shorter window, or a shorter "learn"`;
  },
};
