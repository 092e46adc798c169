// The first, peak and latest values of a rule's alert, over all its firings.
import type { Alert, AlertValue, ValueUpdate, WatchedValue } from '@portent/contracts';
import type { Tracked } from './case.ts';
import { isUnresolved } from './revisions.ts';

/** An alert's values after a report. Reports overlap, so the peak is whichever lies farther beyond its limit. */
export function mergedValues(tracked: Tracked | undefined, reported: WatchedValue[]): WatchedValue[] {
  const merged = new Map(tracked?.memory.watched?.map((known) => [known.field, known]));
  for (const value of reported) {
    const known = merged.get(value.field) ?? value;
    const { peak, excess } = value.excess > known.excess ? value : known;
    merged.set(value.field, { ...value, first: known.first, peak, excess });
  }
  return [...merged.values()];
}

export function publicValues(watched: WatchedValue[]): AlertValue[] {
  return watched.map(({ excess: _excess, ...value }) => value);
}

/** Changes the alert without a revision, so that no reading makes a message. */
export function applyValues(tracked: Tracked, { time_ms, values }: Pick<ValueUpdate, 'time_ms' | 'values'>): void {
  const { alert, memory } = tracked;
  if (!isUnresolved(alert) || time_ms < (memory.watchedMs ?? time_ms)) return;
  const latestOf = (field: string) => memory.watched?.find((known) => known.field === field)?.latest;
  if (values.some(({ field, latest }) => latest !== latestOf(field))) tracked.alert = inPast(tracked);
  const watched = mergedValues(tracked, values);
  Object.assign(memory, { watched, watchedMs: time_ms });
  tracked.alert = { ...tracked.alert, values: publicValues(watched) };
}

/** A description gives the values of "now" only until they have changed, or its alert has closed. */
export function inPast({ alert, memory }: Pick<Tracked, 'alert' | 'memory'>): Alert {
  return { ...alert, description: memory.pastDescription ?? alert.description };
}
