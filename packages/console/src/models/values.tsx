import type { Prediction, Score } from '@portent/contracts';
import { NONE, number, percent } from '../text/numbers.ts';
import { words } from '../text/words.ts';
import { Badge, Meter } from '../ui/badges.tsx';

export function ScoreValue({ of: { anomaly_score, anomaly_flag } }: { of: Score }) {
  return (
    <span className="meter">
      <Meter share={anomaly_score} isHigh={anomaly_flag} />
      {anomaly_flag && <Badge tone="warn">Flagged</Badge>}
    </span>
  );
}

export function PredictionValue({ of: { prediction, band, lower, upper, level } }: { of: Prediction }) {
  if (prediction === null) return NONE;
  if (band) {
    return (
      <span className="meter">
        <Meter share={prediction} isHigh={band === 'HIGH'} />
        <Badge tone={band === 'HIGH' ? 'warn' : 'plain'}>{words(band)}</Badge>
      </span>
    );
  }
  return (
    <span>
      {number(prediction)}{' '}
      {lower !== undefined && (
        <span className="muted">
          ({percent(level)}: {number(lower)} to {number(upper)})
        </span>
      )}
    </span>
  );
}
