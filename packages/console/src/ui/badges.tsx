import type { Severity } from '@portent/contracts';
import { Check, CircleAlert, Info, OctagonAlert, TriangleAlert, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { fixed } from '../text/numbers.ts';
import { words } from '../text/words.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'plain';

const TONE_ICONS = { good: Check, warn: TriangleAlert, bad: X, info: undefined, plain: undefined };

export function Badge({ tone = 'plain', children }: { tone?: Tone; children: ReactNode }) {
  const Icon = TONE_ICONS[tone];
  return (
    <span className={`badge ${tone}`}>
      {Icon && <Icon />}
      {children}
    </span>
  );
}

const STATES: Record<Exclude<Tone, 'plain'>, string> = {
  good: 'healthy fresh succeeded passed pass release stable delivered winner released resolved done present',
  warn: 'delayed warned warn withheld fallback stale drifted',
  bad: 'failing down failed expired blocked block',
  info: 'staging running pending active acknowledged in_progress candidate',
};

/** A badge for a status value of the API. */
export function State({ of }: { of: string }) {
  const tone = Object.entries(STATES).find(([, names]) => names.split(' ').includes(of.toLowerCase()))?.[0];
  return <Badge tone={tone as Tone | undefined}>{words(of)}</Badge>;
}

/** Each severity has its own shape, so that colour is never the only cue. */
const SEVERITY_ICONS = { CRITICAL: OctagonAlert, HIGH: TriangleAlert, MEDIUM: CircleAlert, LOW: Info };

export function SeverityBadge({ of, children }: { of: Severity; children?: ReactNode }) {
  const Icon = SEVERITY_ICONS[of];
  return (
    <span className={`badge ${of.toLowerCase()}`}>
      <Icon />
      {children} {children === undefined ? words(of) : of.toLowerCase()}
    </span>
  );
}

/** A share from 0 to 1 as a bar beside its number. */
export function Meter({ share, isHigh, children }: { share: number; isHigh?: boolean; children?: ReactNode }) {
  return (
    <span className="meter">
      <span className={isHigh ? 'track high' : 'track'}>
        <span style={{ width: `${100 * Math.min(1, Math.max(0, share))}%` }} />
      </span>
      {children ?? fixed(share)}
    </span>
  );
}
