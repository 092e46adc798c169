import type { Baseline, Verdict } from './baseline.ts';
import type { AnomalyKind, Explanation } from './explanation.ts';

/** An episode ends after this many normal rows, so that one fault that flickers is one episode. */
const QUIET_ROWS = 30;
const MAX_SPIKE_ROWS = 5;
/** A change that is still doubling after this many flagged rows is a drift. */
const SETTLING_ROWS = 32;
const MAX_CAUSES = 5;

/** What one channel did in an episode. `value` is its farthest from usual; the band is as it was at `firstMs`. */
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

interface Evidence {
  cause: Cause;
  rows: number;
  /** The number of flagged rows in which only a relation was anomalous. */
  relationRows: number;
  weight: number;
  /** Flagged rows since its farthest value last changed sides, and how far it went in the first of them. */
  rowsOnSide: number;
  earlyReach: number;
}

/** Groups one entity's flagged rows into episodes, and works out what happened in each. */
export class Episodes {
  private open: Episode | null = null;
  private quietRows = 0;
  private readonly evidence = new Map<number, Evidence>();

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
    if (!now) return;
    let evidence = this.evidence.get(channel);
    if (evidence) stretch(evidence, now.value);
    if (!now.kind) return;
    if (!evidence) {
      evidence = {
        cause: { ...now, kind: now.kind, channel, firstMs: timeMs },
        rows: 0,
        relationRows: 0,
        weight: 0,
        rowsOnSide: 0,
        earlyReach: 0,
      };
      this.evidence.set(channel, evidence);
    }
    const { cause } = evidence;
    evidence.rows++;
    evidence.weight += weight;
    // A sensor that sticks first looks like a shift or a broken relation; being stuck explains both.
    if (now.kind === 'stuck') Object.assign(cause, { kind: now.kind, value: now.value });
    if (now.partner !== null) {
      cause.partner = now.partner;
      evidence.relationRows++;
    } else if (cause.kind === 'broken relation') cause.kind = now.kind;
    if (++evidence.rowsOnSide <= SETTLING_ROWS) evidence.earlyReach = Math.abs(cause.value - cause.usual);
  }

  private close(): Episode | null {
    const episode = this.open;
    if (!episode) return null;
    episode.causes = [...this.evidence.values()]
      .sort((a, b) => b.weight - a.weight)
      .slice(0, MAX_CAUSES)
      .map((evidence) => {
        const kind = settledKind(evidence);
        return { ...evidence.cause, kind, partner: kind === 'broken relation' ? evidence.cause.partner : null };
      });
    this.open = null;
    this.evidence.clear();
    return episode;
  }
}

/** Keeps the value that is farthest from usual. */
function stretch(evidence: Evidence, value: number): void {
  const { cause } = evidence;
  if (cause.kind === 'stuck' || Math.abs(value - cause.usual) <= Math.abs(cause.value - cause.usual)) return;
  if (value > cause.usual !== cause.value > cause.usual) evidence.rowsOnSide = 0;
  cause.value = value;
}

function settledKind({ cause, rows, relationRows, earlyReach }: Evidence): AnomalyKind {
  if (cause.kind === 'stuck') return 'stuck';
  if (relationRows > rows / 2) return 'broken relation';
  const outside = cause.value < cause.low || cause.value > cause.high;
  if (rows <= MAX_SPIKE_ROWS && (cause.kind === 'spike' || (outside && cause.kind !== 'drift'))) return 'spike';
  if (cause.kind === 'spike') return 'level shift';
  return Math.abs(cause.value - cause.usual) > 2 * earlyReach ? 'drift' : cause.kind;
}
