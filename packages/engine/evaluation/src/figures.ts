import { sum } from '@portent/collections';
import type { EvaluationFigures } from '@portent/contracts';
import { DAY_MS, SECOND_MS } from '@portent/time';
import { type EntityOutcome, lengthOf } from './matching.ts';

export const YEAR_MS = 365.25 * DAY_MS;

/** Adds up one source's outcomes over entities. It keeps two numbers for each failure, and none for an alert. */
export class Scorecard {
  observedMs = 0;
  #inAlertMs = 0;
  #alerts = 0;
  #falseAlerts = 0;
  readonly #leadsMs: number[] = [];
  readonly #coveredMs: number[] = [];

  add({ failures, alerts, observed, inAlertMs }: EntityOutcome): void {
    this.observedMs += lengthOf(observed);
    this.#inAlertMs += inAlertMs;
    this.#alerts += alerts.length;
    this.#falseAlerts += alerts.filter(({ kind }) => kind === 'false').length;
    for (const { leadMs, coveredMs } of failures) {
      this.#coveredMs.push(coveredMs);
      if (leadMs !== null) this.#leadsMs.push(leadMs);
    }
  }

  figures(): EvaluationFigures {
    const { observedMs } = this;
    const leadsMs = this.#leadsMs.toSorted((a, b) => a - b);
    const caught = leadsMs.length;
    // Each of the random alerts falls anywhere in the observed time of all entities, independently of the others.
    const chanceOf = (coveredMs: number) => 1 - (1 - Math.min(1, coveredMs / observedMs)) ** this.#alerts;
    return {
      caught,
      missed: this.#coveredMs.length - caught,
      false_alerts: this.#falseAlerts,
      median_lead_seconds: caught > 0 ? (leadsMs[(caught - 1) >> 1] + leadsMs[caught >> 1]) / 2 / SECOND_MS : null,
      false_alerts_per_entity_year: observedMs > 0 ? (this.#falseAlerts * YEAR_MS) / observedMs : null,
      share_of_time_in_alert: observedMs > 0 ? this.#inAlertMs / observedMs : null,
      alerts: this.#alerts,
      caught_at_random: observedMs > 0 ? sum(this.#coveredMs.map(chanceOf)) : 0,
    };
  }
}
