import type { Detection } from '@portent/contracts';
import type { AlertCase } from './case.ts';
import { clockWording } from './wording.ts';

const RULE = 'wrong_clock';
const CAUSE = `system ${RULE}`;

/** Unlike other system alerts, a wrong-clock alert belongs to the device. */
export function applyClockDetection(subject: AlertCase, { event, time_ms: timeMs, clock }: Detection): void {
  const tracked = subject.alerts.get(CAUSE);
  if (event === 'recovered' && tracked) subject.resolve(tracked, 'recovered', timeMs);
  if (event !== 'fired' || !clock || subject.isRetired) return;
  subject.raise({
    cause: CAUSE,
    stream: clock.stream,
    timeMs,
    source: 'system',
    rule: RULE,
    model_id: null,
    severity: 'MEDIUM',
    anomaly_score: null,
    top_contributors: [],
    ...clockWording(subject, clock.stream, clock.device_ms),
  });
}
