import { type CanaryReport, ROUTES, type Stage } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { formatCount } from '@portent/report';
import { printJson, printTable, timeText } from '../output.ts';
import { actor, connect } from './connect.ts';

interface Flags {
  url: string;
  json?: boolean;
  reason?: string;
}

export interface StageFlags extends Flags {
  stage: Stage;
  force?: boolean;
}

export async function promoteModel(
  name: string,
  version: number,
  { url, json, stage, force, reason }: StageFlags,
): Promise<void> {
  const changed = await connect(url)
    .call(ROUTES.promote, { params: { name, version }, body: { stage, force, reason, actor: actor() } })
    .catch((error) => {
      const canary = error instanceof PortentError && (error.details.canary as CanaryReport | undefined);
      if (!canary) throw error;
      if (json) printJson({ canary });
      else printGates(canary);
      const override = `portent models promote ${name} ${version} --force --reason "…"`;
      throw new PortentError(
        'conflict',
        `${canary.summary}\nVersion ${version} was not released. To release it all the same: ${override}`,
      );
    });
  if (json) return printJson(changed);
  if (changed.canary) {
    printGates(changed.canary);
    console.log(changed.canary.summary);
  }
  console.log(`Version ${version} of ${name} is now ${stage === 'release' ? 'released' : `at the stage ${stage}`}.`);
}

export async function rollBackModel(name: string, { url, json, reason }: Flags): Promise<void> {
  const released = await connect(url).call(ROUTES.rollBack, { params: { name }, body: { reason, actor: actor() } });
  if (json) printJson(released);
  else console.log(`Version ${released.version} of ${name} is released again.`);
}

export async function runModel(name: string, { url, json, entity }: Flags & { entity?: string[] }): Promise<void> {
  const run = await connect(url).call(ROUTES.runModel, { params: { name }, body: { entity_ids: entity } });
  if (json) printJson(run);
  if (run.error) throw new PortentError('failed', run.error);
  if (json) return;
  const skipped = Object.entries(run.skipped).map(([reason, count]) => `${count} ${reason.replace('_', ' ')}`);
  const scored = `Version ${run.model_version} of ${name} scored ${formatCount(run.scored, 'entity', 'entities')} and flagged ${run.flagged}.`;
  console.log(
    run.status === 'skipped' ? `Nothing to score: no window is recent enough at ${timeText(run.due_at)}.` : scored,
  );
  if (skipped.length > 0) console.log(`Skipped: ${skipped.join(', ')}.`);
}

function printGates({ gates }: CanaryReport): void {
  const rows = gates.map(({ gate, value, limit, result }) => [gate, value?.toFixed(3), limit, result]);
  if (rows.length > 0) printTable(['GATE', 'VALUE', 'LIMIT', 'RESULT'], rows);
}
