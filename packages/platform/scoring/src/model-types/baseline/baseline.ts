import { Baseline } from '@portent/detectors';
import { PortentError } from '@portent/errors';
import { packParts, unpackParts } from '@portent/packing';
import { formatDuration } from '@portent/time';
import type { ModelType } from '../model-type.ts';
import { type BaselineState, baselineScorer } from './scorer.ts';

export const baseline: ModelType<'baseline', BaselineState> = {
  state: { dependsOn: ({ settings, inputs = [] }) => [settings.learn ?? 0, ...inputs], pack, unpack },
  scorer: baselineScorer,
  whyNothingScored({ settings: { learn } }) {
    const period = learn === undefined ? 'a day and 200 windows' : formatDuration(learn);
    return `it learns each entity for ${period} first. Give it more readings, a shorter window, or a shorter "learn"`;
  },
};

function pack({ baseline, ...last }: BaselineState): Buffer {
  return packParts([
    ['last', Buffer.from(JSON.stringify(last))],
    ['baseline', Buffer.from(baseline.save())],
  ]);
}

/** After a change of the detector's format, the baseline learns again from the stored windows. */
function unpack(packed: Buffer, spare?: BaselineState): BaselineState | undefined {
  const parts = unpackParts(packed);
  try {
    const { throughMs, verdict } = JSON.parse(String(parts.get('last')));
    return {
      baseline: Baseline.restore(parts.get('baseline') ?? Buffer.alloc(0), spare?.baseline),
      throughMs,
      verdict,
    };
  } catch (error) {
    if (error instanceof PortentError) return undefined;
    throw error;
  }
}
