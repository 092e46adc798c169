import { AlertCase, type AlertEvent, alertEventsOf, applyCheck, SYSTEM } from '@portent/alert-policy';
import { groupBy } from '@portent/collections';
import { type ModelReport, SCORING_CHECKS, type Signal, type Tick } from '@portent/contracts';
import type { Transaction } from '@portent/database';
import type { EntityDirectory } from '@portent/feature-store';
import { packNumbers, unpackNumbers } from '@portent/packing';
import type { EntityKind, Project } from '@portent/project';
import { type Counts, isNewInSequence, type Outbox, type PartitionHandler } from '@portent/runtime';
import { changeCases } from './store/alerts.ts';
import { saveReport } from './store/reports.ts';

interface Needs {
  project: Project;
  directory: EntityDirectory;
  outbox: Outbox;
}

interface State {
  ticks: (Tick & { source: string })[];
}

/** Alerts commit together with the offset, so a crash neither loses nor doubles an alert. */
export function alertPartition(
  { project, directory, outbox }: Needs,
  saved: Buffer | undefined,
  counts: Counts,
): PartitionHandler<Signal> {
  const events: AlertEvent[] = [];
  // A tick is counted only after the save that passes it, and some are never repeated, so the save keeps it.
  const ticks = saved ? unpackNumbers<State>(saved).header.ticks : [];
  const reports: ModelReport[] = [];
  let hasUnsent = true;

  async function applyEvents(sql: Transaction, kind: EntityKind, ofKind: AlertEvent[]): Promise<void> {
    const cases = new Map<string, AlertCase>();
    for (const { entityId } of ofKind) {
      cases.set(
        entityId,
        new AlertCase(project, kind.name, entityId, directory.attributesOf(kind, entityId), Date.now()),
      );
    }
    const all = [...cases.values()];
    await changeCases(sql, all, () => {
      for (const { entityId, applyTo } of ofKind) applyTo(cases.get(entityId) as AlertCase);
    });
    hasUnsent ||= all.some(({ changes }) => changes.length > 0);
  }

  async function applyReport(sql: Transaction, report: ModelReport): Promise<void> {
    const model = project.models.get(report.model);
    if (!model) return;
    await saveReport(sql, report);
    const subject = new AlertCase(project, SYSTEM, model.name, {}, Date.now());
    const about = { models: [model.name], stream: model.view.stream.name, timeMs: report.clock_ms };
    await changeCases(sql, [subject], () => {
      for (const check of SCORING_CHECKS) {
        const problem = report.problems[check];
        if (problem !== undefined) applyCheck(subject, { check, problem, ...about });
      }
    });
    hasUnsent ||= subject.changes.length > 0;
  }

  return {
    async prepare(signals) {
      if (signals.some(({ kind }) => kind !== 'tick')) await directory.refresh();
    },

    apply(signal) {
      if (signal.kind === 'tick') {
        const { updates = [], ...tick } = signal;
        events.push(...alertEventsOf(project, updates));
        ticks.push(tick);
      } else if (signal.kind === 'model') {
        reports.push(signal);
      } else if (signal.kind === 'assessments') {
        events.push(...alertEventsOf(project, signal.assessments));
      } else if (
        signal.kind === 'run-detections' ||
        isNewInSequence(counts, signal.sequence, `next of ${signal.source}`)
      ) {
        events.push(...alertEventsOf(project, signal.detections));
      }
    },

    mustSave: () => events.length > 0 || reports.length > 0,

    async save(transaction) {
      for (const [kind, ofKind] of groupBy(events.splice(0), (event) => event.kind))
        await applyEvents(transaction, kind, ofKind);
      for (const report of reports.splice(0)) await applyReport(transaction, report);
      return { state: [packNumbers({ ticks } satisfies State)] };
    },

    async announce() {
      if (hasUnsent) await outbox.send();
      hasUnsent = false;
      for (const { source, stream, accepted } of ticks.splice(0)) {
        counts[`${source} ${stream}`] = Math.max(accepted, counts[`${source} ${stream}`] ?? 0);
      }
    },
  };
}
