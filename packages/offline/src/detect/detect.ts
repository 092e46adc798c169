import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { CsvWriter, type ReadOptions } from '@portent/files';
import { evaluationText, type Progress } from '@portent/terminal/printing';
import { formatCount, plainText } from '@portent/text';
import { FailureLog, type FailureOptions } from '../evaluation/failure-log.ts';
import { EVALUATION_FILE } from '../evaluation/file-evaluation.ts';
import { renderReport } from '../report/page.ts';
import { Columns } from './columns.ts';
import { DetectEvaluation } from './evaluation.ts';
import { Recording } from './recording.ts';
import { Results } from './results.ts';
import { SCORE_COLUMNS } from './score-lines.ts';
import { type DetectorSettings, EntityScoring, type Outputs } from './scoring.ts';
import { type DetectFlags, parseLearn } from './settings.ts';

export interface DetectOptions extends DetectFlags {
  failures?: FailureOptions;
  outDir: string;
  read: ReadOptions;
}

const OUTPUT_FILES = ['scores.csv', 'alerts.jsonl', 'report.html'];
const ROWS_BETWEEN_UPDATES = 8192;

/** Writes the output files, and returns the lines that tell what was found. */
export async function detect(paths: string[], options: DetectOptions, progress: Progress): Promise<string[]> {
  const learnIn = (timezone?: string) =>
    options.learn === undefined ? undefined : parseLearn(options.learn, timezone);
  // A mistyped flag is refused before the files are read.
  learnIn();
  const columns = new Columns(options);
  const { failures, sensitivity = 1 } = options;
  const outputs = [...OUTPUT_FILES, ...(failures ? [EVALUATION_FILE] : [])].map((name) => join(options.outDir, name));
  const inputs = failures ? [...paths, failures.path] : paths;
  const overwritten = inputs.find((path) => outputs.some((output) => resolve(output) === resolve(path)));
  if (overwritten)
    throw new PortentError('invalid', `The results would overwrite ${overwritten}. Choose another --out.`);
  const [scoresPath, alertsPath, reportPath] = outputs;

  const recording = await Recording.read(paths, { ...options.read, states: columns }, progress);
  try {
    recording.notes.push(...columns.resolve(recording.sensors()));
    for (const note of recording.notes) progress.note(note);
    const log = failures && (await FailureLog.read(failures, options.read, recording.failureHints(), progress));
    // A log without ids refuses a second entity, which is better heard before any scoring.
    for (const id of recording.entityIds()) log?.of(id);
    const evaluating = log && new DetectEvaluation(log, sensitivity);
    mkdirSync(options.outDir, { recursive: true });
    const settings = { learn: learnIn(options.read.timezone ?? recording.timezone), sensitivity, columns };
    const results = score(recording, settings, evaluating, scoresPath, alertsPath, progress);
    const evaluation = evaluating?.finish(options.outDir);
    const warnings = results.warnings();
    for (const warning of [...warnings, ...(evaluation?.evaluation.notes ?? [])]) progress.note(warning);
    const title = `Anomalies in ${paths.length === 1 ? basename(paths[0]) : formatCount(paths.length, 'file')}`;
    const report = results.report(title, [...warnings, ...recording.notes]);
    writeFileSync(reportPath, renderReport({ ...report, evaluation }));
    const beside = evaluation ? `scores.csv, alerts.jsonl and ${EVALUATION_FILE}` : 'scores.csv and alerts.jsonl';
    return [
      ...results.lines(),
      ...(evaluation ? ['', evaluationText(evaluation.evaluation)] : []),
      plainText(`Charts: ${reportPath}. Beside it are ${beside}.`),
    ];
  } catch (error) {
    if (!['EACCES', 'EEXIST', 'EISDIR', 'ENOTDIR', 'EPERM', 'EROFS', 'EBUSY'].includes(codeOf(error) ?? ''))
      throw error;
    throw new PortentError('invalid', `Cannot write the results: ${messageOf(error)}. Choose another --out.`);
  } finally {
    recording.close();
  }
}

function score(
  recording: Recording,
  settings: DetectorSettings,
  evaluation: DetectEvaluation | undefined,
  scoresPath: string,
  alertsPath: string,
  progress: Progress,
): Results {
  const results = new Results();
  const scores = new CsvWriter(scoresPath, SCORE_COLUMNS);
  const alerts = openSync(alertsPath, 'w');
  const outputs: Outputs = { scores, alert: (alert) => writeFileSync(alerts, `${JSON.stringify(alert)}\n`) };
  let rows = 0;
  try {
    recording.replay((entity) => {
      const scoring = new EntityScoring(entity, settings, outputs, evaluation);
      return {
        row(timeMs, values) {
          scoring.row(timeMs, values);
          if (++rows % ROWS_BETWEEN_UPDATES === 0) progress.update('Scoring', rows / recording.rowCount);
        },
        end() {
          scoring.end();
          results.add(scoring);
          evaluation?.add(scoring);
        },
      };
    });
  } finally {
    closeSync(alerts);
    scores.close();
  }
  return results;
}
