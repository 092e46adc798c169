import { groupBy } from '@portent/collections';
import type { Baseline } from './baseline.ts';
import type { AnomalyKind, Explanation } from './explanation.ts';
import type { Verdict } from './verdict.ts';

/** An episode ends after this many normal rows, so that one fault that flickers is one episode. */
const QUIET_ROWS = 30;
const MAX_SPIKE_ROWS = 5;
/** A change that is still doubling after this many flagged rows is a drift. */
const SETTLING_ROWS = 32;
const MAX_CAUSES = 5;
const LEVEL_KINDS: AnomalyKind[] = ['spike', 'level shift', 'drift'];

/** What one channel did in an episode, as explained at the row where it was farthest from usual. */
export interface Cause extends Explanation {
  channel: number;
  kind: AnomalyKind;
  firstMs: number;
}

/** A run of flagged rows: one fault, as far as the detector can tell. */
export interface Episode {
  firstMs: number;
  lastMs: number;
  /** The first normal row after it; null when the rows ended before it was seen to be over. */
  resolvedMs: number | null;
  flaggedRows: number;
  peakScore: number;
  /** Up to five, strongest first. */
  causes: Cause[];
}

/** The rows in which one channel was out in one way, such as too high, or swinging. */
interface Evidence {
  cause: Cause;
  rows: number;
  weight: number;
  /** How far it went in its first rows. */
  earlyReach: number;
}

/** Groups one entity's flagged rows into episodes, and works out what happened in each. */
export class Episodes {
  private open: Episode | null = null;
  private quietRows = 0;
  private readonly evidence = new Map<string, Evidence>();

  constructor(private readonly baseline: Baseline) {}

  /** Takes the verdict that the baseline has just given. Returns the episode that this row shows to be over, if any. */
  follow(timeMs: number, verdict: Verdict): Episode | null {
    if (!verdict.flag) {
      if (!this.open) return null;
      this.open.resolvedMs ??= timeMs;
      return ++this.quietRows >= QUIET_ROWS ? this.close() : null;
    }
    this.open ??= { firstMs: timeMs, lastMs: timeMs, resolvedMs: null, flaggedRows: 0, peakScore: 0, causes: [] };
    this.open.lastMs = timeMs;
    this.open.resolvedMs = null;
    this.open.flaggedRows++;
    this.open.peakScore = Math.max(this.open.peakScore, verdict.score);
    this.quietRows = 0;
    const odds = verdict.score / (1.001 - verdict.score);
    for (const { channel, share } of verdict.contributors) this.note(timeMs, channel, share * odds);
    return null;
  }

  /** Call when the rows end. Returns the episode that was under way, if any. */
  end(): Episode | null {
    if (this.open) this.open.resolvedMs = null;
    return this.close();
  }

  private note(timeMs: number, channel: number, weight: number): void {
    const now = this.baseline.explain(channel);
    if (!now?.kind) return;
    const isLevel = LEVEL_KINDS.includes(now.kind);
    const key = `${channel} ${isLevel ? 'level' : now.kind} ${now.kind === 'stuck' || now.isUp}`;
    const evidence = this.evidence.get(key) ?? {
      cause: { ...now, kind: now.kind, channel, firstMs: timeMs },
      rows: 0,
      weight: 0,
      earlyReach: 0,
    };
    this.evidence.set(key, evidence);
    const { cause } = evidence;
    evidence.weight += weight;
    // A level keeps the band that it had when it was first flagged.
    if (reachOf(now) > reachOf(cause)) Object.assign(cause, isLevel ? { value: now.value } : now);
    if (++evidence.rows <= SETTLING_ROWS) evidence.earlyReach = reachOf(cause);
  }

  private close(): Episode | null {
    const episode = this.open;
    if (!episode) return null;
    episode.causes = [...groupBy([...this.evidence.values()], ({ cause }) => cause.channel).values()]
      .map((own) => ({ own, weight: own.reduce((sum, { weight }) => sum + weight, 0) }))
      .sort((a, b) => b.weight - a.weight)
      .slice(0, MAX_CAUSES)
      .map(({ own }) => causeOf(own));
    this.open = null;
    this.evidence.clear();
    return episode;
  }
}

/** How far a value is from usual, in the direction of its change. */
function reachOf({ value, usual, isUp }: Explanation): number {
  return isUp ? value - usual : usual - value;
}

/** Settles what one channel did, from all the ways in which it was out. */
function causeOf(own: Evidence[]): Cause {
  const firstMs = own[0].cause.firstMs;
  const [strongest, ...others] = own.toSorted((a, b) => b.weight - a.weight);
  // A sensor that sticks also looks like a shift or a broken relation; being stuck explains both.
  const stuck = own.find(({ cause }) => cause.kind === 'stuck');
  if (stuck) return { ...stuck.cause, firstMs };
  // A step also raises the swing for a while. A sensor that really swings is out on neither side, or on both.
  const [level, opposite] = [strongest, ...others].filter(({ cause }) => LEVEL_KINDS.includes(cause.kind));
  const isStep = strongest.cause.kind === 'swing' && level && !opposite && strongest.rows <= 2 * SETTLING_ROWS;
  const { cause, rows, earlyReach } = isStep ? level : strongest;
  if (!LEVEL_KINDS.includes(cause.kind)) return { ...cause, firstMs };

  const outside = cause.value < cause.low || cause.value > cause.high;
  const isSpike = rows <= MAX_SPIKE_ROWS && (cause.kind === 'spike' || (outside && cause.kind !== 'drift'));
  const isGrowing = cause.kind !== 'spike' && reachOf(cause) > 2 * earlyReach;
  const lasting = isGrowing || cause.kind === 'drift' ? 'drift' : 'level shift';
  return { ...cause, firstMs, kind: isSpike ? 'spike' : lasting };
}
