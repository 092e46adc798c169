import { createHash } from 'node:crypto';
import type { Alert } from '@portent/contracts';
import type { Cause, Episode } from '@portent/detectors';
import type { Sensor } from '@portent/files';
import { formatList, formatNumber, formatPercent, formatSpan, formatTime, formatTimes } from '@portent/text';
import { isoTime } from '@portent/time';
import type { Finding, Severity } from '../report/page.ts';
import type { Entity } from './recording.ts';
import { roundScore } from './score-lines.ts';

/** The fields of an alert that mean something for a recording. */
export type RecordedAlert = Pick<
  Alert,
  | 'alert_id'
  | 'entity_id'
  | 'source'
  | 'model_id'
  | 'alert_type'
  | 'severity'
  | 'status'
  | 'title'
  | 'description'
  | 'anomaly_score'
  | 'top_contributors'
  | 'first_detected_at'
  | 'last_detected_at'
  | 'resolved_at'
  | 'occurrences'
>;

/** An episode in plain words. */
export function toFinding(episode: Episode, sensors: Sensor[]): Finding {
  // The two sides of a broken relation would give the same explanation, so only one is kept.
  const told = episode.causes.filter(
    (cause, index) =>
      !episode.causes
        .slice(0, index)
        .some((earlier) => earlier.partners.includes(cause.channel) && cause.partners.includes(earlier.channel)),
  );
  return {
    startMs: episode.firstMs,
    endMs: episode.resolvedMs,
    severity: severityOf(episode.peakScore),
    title: title(episode.causes[0], sensors),
    reasons: told.map((cause) => reason(cause, episode, sensors)),
    score: roundScore(episode.peakScore),
    series: episode.causes.map(({ channel }) => sensors[channel].name),
  };
}

export function toAlert(episode: Episode, finding: Finding, entity: Entity): RecordedAlert {
  const identity = JSON.stringify([entity.id, episode.firstMs, episode.lastMs, episode.peakScore]);
  const isOver = episode.resolvedMs !== null;
  return {
    alert_id: createHash('sha256').update(identity).digest('hex').slice(0, 24),
    entity_id: entity.id,
    source: 'model',
    model_id: 'baseline',
    alert_type: isOver ? 'ANOMALY_RESOLVED' : 'ANOMALY_DETECTED',
    severity: finding.severity,
    status: isOver ? 'RESOLVED' : 'OPEN',
    title: finding.title,
    description: finding.reasons.join(' '),
    anomaly_score: roundScore(episode.peakScore),
    top_contributors: finding.series ?? [],
    first_detected_at: isoTime(episode.firstMs),
    last_detected_at: isoTime(episode.lastMs),
    resolved_at: episode.resolvedMs === null ? null : isoTime(episode.resolvedMs),
    occurrences: episode.flaggedRows,
  };
}

function severityOf(score: number): Severity {
  if (score > 0.95) return 'CRITICAL';
  if (score > 0.85) return 'HIGH';
  return score > 0.7 ? 'MEDIUM' : 'LOW';
}

function title({ kind, channel, isUp }: Cause, sensors: Sensor[]): string {
  const { name } = sensors[channel];
  const way = isUp ? 'up' : 'down';
  const titles: Record<Cause['kind'], string> = {
    spike: `Spike ${way} in ${name}`,
    'level shift': `Level shift ${way} in ${name}`,
    drift: `Drift ${way} in ${name}`,
    stuck: `Stuck sensor: ${name}`,
    swing: `Larger swings in ${name}`,
    'broken relation': `${isUp ? 'Higher' : 'Lower'} than expected: ${name}`,
    'on time': `${isUp ? 'Longer' : 'Shorter'} on phases in ${name}`,
    'off time': `${isUp ? 'Longer' : 'Shorter'} off phases in ${name}`,
    duty: `Duty cycle ${way} in ${name}`,
  };
  return titles[kind];
}

function reason(cause: Cause, episode: Episode, sensors: Sensor[]): string {
  const { kind, value, usual, low, high, partners, isUp } = cause;
  const { name, unit } = sensors[cause.channel];
  const bare = (number: number) => formatNumber(number, kind === 'swing' ? usual : high - low);
  const amount = (number: number) => (unit ? `${bare(number)} ${unit}` : bare(number));
  const from = cause.firstMs > episode.firstMs ? `From ${formatTime(cause.firstMs)}, ` : '';
  const subject = cause.isCounter ? `${from}${from ? 'the' : 'The'} rise of ${name} per reading` : from + name;

  if (kind === 'broken relation') {
    const others = formatList(partners.map((partner) => sensors[partner].name));
    return `${subject} was ${amount(value)}, against ${amount(usual)} predicted from ${others}.`;
  }
  if (kind === 'stuck')
    return `${subject} stayed at exactly ${amount(value)} for far longer than it normally holds a value.`;
  if (kind === 'swing')
    return `${subject} swung ${formatTimes(value / usual)} as much as usual: by ${amount(value)}, against ${amount(usual)}.`;
  if (kind === 'duty')
    return `${subject} was on ${formatPercent(value)} of the time, against the usual ${formatPercent(usual)}.`;
  if (kind === 'on time' || kind === 'off time')
    return `${subject} stayed ${kind === 'on time' ? 'on' : 'off'} for ${formatSpan(value)} at a time, against the usual ${formatSpan(usual)}.`;
  const way = isUp ? 'up' : 'down';
  if (isUp ? value > high : value < low) {
    const verb = kind === 'spike' ? `jumped ${way}` : kind === 'drift' ? `drifted ${way}` : isUp ? 'rose' : 'fell';
    return `${subject} ${verb} to ${amount(value)}; normal is ${bare(low)} to ${amount(high)}.`;
  }
  if (kind === 'spike')
    return `${subject} jumped ${way} to ${amount(value)}, far more abruptly than it normally moves.`;
  return `${subject} stayed ${isUp ? 'above' : 'below'} its usual ${amount(usual)}, reaching ${amount(value)}.`;
}
