import { PARTNER_BLAME } from './profile.ts';
import { scoreOf } from './score.ts';

const MAX_CONTRIBUTORS = 5;

export interface Contributor {
  channel: number;
  /** The channel's share of the evidence. A verdict's shares add up to 1. */
  share: number;
}

export interface Verdict {
  /** From 0 to 1. */
  score: number;
  flag: boolean;
  /** Up to five, strongest first. */
  contributors: Contributor[];
}

/** A row's score is that of the channel which is farthest out. Only a flagged row has contributors, unless `explainsAll`. */
export function verdictOf(ratios: ArrayLike<number>, threshold: number, explainsAll = false): Verdict {
  let worst = 0;
  for (let channel = 0; channel < ratios.length; channel++) if (ratios[channel] > worst) worst = ratios[channel];
  const score = scoreOf(worst);
  if (score <= threshold && !explainsAll) return { score, flag: false, contributors: [] };

  // Beside an anomalous channel, those within their usual scatter contribute nothing.
  const least = worst > 1 ? PARTNER_BLAME : Math.max(1e-9, worst / 2);
  const contributors: Contributor[] = [];
  for (let channel = 0; channel < ratios.length; channel++) {
    if (ratios[channel] <= least) continue;
    const entry = { channel, share: ratios[channel] ** 2 };
    let place = contributors.push(entry) - 1;
    for (; place > 0 && contributors[place - 1].share < entry.share; place--)
      contributors[place] = contributors[place - 1];
    contributors[place] = entry;
    if (contributors.length > MAX_CONTRIBUTORS) contributors.pop();
  }
  let total = 0;
  for (const { share } of contributors) total += share;
  for (const contributor of contributors) contributor.share /= total;
  return { score, flag: score > threshold, contributors };
}
