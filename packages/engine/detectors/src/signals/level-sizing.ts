import { TUNING } from '../tuning.ts';
import type { Band } from './band.ts';

const NOISE_SHARE_STEPS = 1024;

/** Sizes the bands of a signal's values and of its average. Its fields follow from those bands, and only save work. */
export class LevelSizing {
  /** How fast the squared reach grows in each row of an excursion, for a series that may be a random walk. */
  walkRate = 0;
  private readonly blend = { noiseShare: -1, valueLooks: -1, averageLooks: -1, forValues: 0, forAverages: 0 };

  /**
   * A little noise on a slow wander crosses the mean often without showing any more of the wander, and an average of
   * pure noise is better known than its own few looks suggest. So each band takes a geometric blend of the two counts,
   * by the share of the variance that is noise; the average goes two thirds as far towards the values' count.
   */
  resize(values: Band, averages: Band): void {
    const { blend } = this;
    const doubt = Math.min(1, TUNING.walkLooks / (values.looks + 1));
    this.walkRate = (3 * doubt * doubt) / Math.max(1, values.rows);

    const exactShare = values.variance > averages.variance ? 1 - averages.variance / values.variance : 0;
    const noiseShare = Math.round(exactShare * NOISE_SHARE_STEPS) / NOISE_SHARE_STEPS;
    const valueLooks = coarse(values.looks);
    const averageLooks = coarse(averages.looks);
    if (noiseShare !== blend.noiseShare || valueLooks !== blend.valueLooks || averageLooks !== blend.averageLooks) {
      const gain = Math.exp((noiseShare / 3) * Math.log((valueLooks + 1) / (averageLooks + 1)));
      blend.noiseShare = noiseShare;
      blend.valueLooks = valueLooks;
      blend.averageLooks = averageLooks;
      blend.forValues = coarse((averageLooks + 1) * gain * gain * gain - 1);
      blend.forAverages = coarse((averageLooks + 1) * gain * gain - 1);
    }
    values.resize(blend.forValues);
    averages.resize(blend.forAverages);
  }
}

/** Large counts of looks are rounded, so that a band's width is seldom worked out again. */
export function coarse(looks: number): number {
  return looks > 256 ? looks & ~31 : looks;
}
