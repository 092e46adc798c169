import { join } from 'node:path';
import { named, PortentError } from '@portent/errors';
import type { ReadOptions } from '@portent/files';
import { streamInfo } from '@portent/ingest';
import { loadProject } from '@portent/project';
import { formatCount } from '@portent/report';
import { openFeeds, Refusals } from '../feeds/feeds.ts';
import { inTimeOrder } from '../feeds/time-order.ts';
import { printAlert } from '../output.ts';
import { Progress } from '../progress.ts';
import { loadAttributes } from './attributes.ts';
import { Replay } from './replay.ts';
import { Results } from './results.ts';
import { OfflineTrainingSet, type TrainingFlags } from './training-set.ts';

const PRINTED_ALERTS = 20;

export async function runBacktest(
  paths: string[],
  flags: { project: string; out: string; attributes?: string } & TrainingFlags,
  read: ReadOptions,
): Promise<void> {
  const project = loadProject(flags.project);
  const progress = new Progress();
  if (project.entityModels.size > 0)
    progress.note(`A backtest has no feature tables, so it leaves out ${[...project.entityModels.keys()].join(', ')}.`);
  const attributesOf = await loadAttributes(project, flags.attributes, progress);
  const feeds = await openFeeds(paths, [...project.streams.values()].map(streamInfo), read, progress);
  const trainingSet = await OfflineTrainingSet.open(project, paths, flags, read);
  const results = new Results(project, flags.out, attributesOf, (note) => progress.note(note), trainingSet);
  const replay = new Replay(project, attributesOf, results);
  const refusals = new Refusals(progress);
  const arrivalMs = Date.now();
  try {
    await replay.start();
    for await (const { readings, share } of inTimeOrder(feeds, progress)) {
      for (const { feed, line, record } of readings) {
        const { path, stream } = feeds[feed];
        const reason = named('stream', stream.name, replay.streams).cleaner.add(record, arrivalMs);
        if (reason === undefined) continue;
        refusals.add(feeds[feed], line, reason);
        results.rejected({ file: path, line, stream: stream.name, reason, reading: record });
      }
      await replay.step();
      progress.update('Running the project', share);
    }
    await replay.finish();
  } finally {
    progress.clear();
    await replay.close();
  }

  const streams = [...replay.streams.values()];
  const accepted = streams.reduce((sum, { cleaner }) => sum + cleaner.accepted, 0);
  const duplicates = streams.reduce((sum, stream) => sum + stream.duplicates, 0);
  const alerts = [...replay.alerts.values()].sort(
    (a, b) => Date.parse(a.first_detected_at) - Date.parse(b.first_detected_at),
  );
  const { rows, scores, flagged, predictions } = results.counts;
  const totals = {
    Readings: accepted - duplicates,
    Repeats: duplicates,
    Rejected: refusals.count,
    'Feature rows': rows,
    Scores: scores,
    Flagged: flagged,
    ...(predictions > 0 && { Predictions: predictions }),
    Alerts: alerts.length,
    ...(trainingSet && { 'Training rows': await trainingSet.write(flags.out) }),
  };
  for (const note of trainingSet?.file.notes ?? []) progress.note(`${flags.rows ?? paths[0]}: ${note}`);
  const summary = Object.entries(totals).map(([label, count]) => ({ label, value: count.toLocaleString('en-US') }));
  results.finish(alerts, summary);
  if (accepted === 0)
    throw new PortentError('invalid', `No reading was accepted. ${join(flags.out, 'rejected.jsonl')} has the reasons.`);

  for (const alert of alerts.slice(0, PRINTED_ALERTS)) printAlert(alert, { withId: false });
  if (alerts.length > PRINTED_ALERTS)
    console.log(`… and ${formatCount(alerts.length - PRINTED_ALERTS, 'more alert')}.`);
  console.log(`${alerts.length > 0 ? '\n' : ''}${summary.map(({ label, value }) => `${label}: ${value}`).join(', ')}.`);
  console.error(`The results are in ${flags.out}; open ${join(flags.out, 'report.html')} for charts.`);
}
