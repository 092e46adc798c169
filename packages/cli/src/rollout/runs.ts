import { ROUTES, type Run } from '@portent/contracts';
import { formatSpan } from '@portent/report';
import { printJson, printTable, timeText } from '../output.ts';
import { connect } from '../remote/connect.ts';
import { type Flags, percent } from './cells.ts';

export async function listRuns(
  name: string,
  { url, json, shadow, limit }: Flags & { shadow?: boolean; limit: number },
): Promise<void> {
  const query = { limit, deployment_mode: shadow ? 'shadow' : undefined };
  const page = await connect(url).call(ROUTES.listRuns, { params: { name }, query });
  if (json) return printJson(page);
  if (page.items.length === 0) return console.error('No runs.');
  const rows = page.items.map((run) => [
    timeText(run.due_at),
    run.model_version,
    run.trigger,
    run.attempts > 1 ? `${run.status} (${run.attempts} tries)` : run.status,
    run.scored,
    run.flagged,
    percent(run.coverage),
    formatSpan(run.duration_ms),
    run.delay_ms === null ? null : formatSpan(run.delay_ms),
    run.error ?? (skippedText(run) || null),
  ]);
  printTable(
    ['DUE', 'VERSION', 'TRIGGER', 'STATUS', 'SCORED', 'FLAGGED', 'COVERAGE', 'TOOK', 'DELAY', 'SKIPPED'],
    rows,
  );
}

export function skippedText({ skipped }: Run): string {
  return Object.entries(skipped)
    .map(([reason, count]) => `${count} ${reason.replace('_', ' ')}`)
    .join(', ');
}

export async function resumeModel(name: string, { url, json }: Flags): Promise<void> {
  const answer = await connect(url).call(ROUTES.resumeModel, { params: { name } });
  if (json) printJson(answer);
  else console.log(`${name} publishes again from its next run. To score now: portent models run ${name}`);
}

export async function retrainModel(name: string, { url, json }: Flags): Promise<void> {
  const retraining = await connect(url).call(ROUTES.retrainModel, { params: { name } });
  if (json) printJson(retraining);
  else
    console.log(
      `Retraining ${retraining.retraining_id} has begun. To see what comes of it: portent models retrainings ${name}`,
    );
}

export async function listRetrainings(name: string, { url, json, limit }: Flags & { limit: number }): Promise<void> {
  const page = await connect(url).call(ROUTES.listRetrainings, { params: { name }, query: { limit } });
  if (json) return printJson(page);
  if (page.items.length === 0) return console.error('No retrainings.');
  printTable(
    ['STARTED', 'TRIGGER', 'STATUS', 'VERSION', ''],
    page.items.map(({ started_at, trigger, status, version, summary }) => [
      timeText(started_at),
      trigger,
      status,
      version,
      summary,
    ]),
  );
}
