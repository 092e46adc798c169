import { type CanaryReport, ROUTES, type ShadowReport, type Stage } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { actor, connect, printJson } from '@portent/terminal';
import { printGates } from './gates.ts';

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
      if (!(error instanceof PortentError && 'canary' in error.details)) throw error;
      const { canary, shadow } = error.details as { canary: CanaryReport | null; shadow: ShadowReport | null };
      const reports = [canary, shadow].filter((report) => report !== null);
      if (json) printJson({ canary, shadow });
      else for (const report of reports) printGates(report);
      const override = `portent models promote ${name} ${version} --force --reason "…"`;
      const failed = reports.filter(({ verdict }) => verdict !== 'passed' && verdict !== 'warned');
      const refusal = `Version ${version} was not released. To release it all the same: ${override}`;
      throw new PortentError('conflict', [...failed.map(({ summary }) => summary), refusal].join('\n'));
    });
  if (json) return printJson(changed);
  if (changed.canary) {
    printGates(changed.canary);
    console.log(changed.canary.summary);
  }
  console.log(`Version ${version} of ${name} is now ${stage === 'release' ? 'released' : `at the stage ${stage}`}.`);
}

export async function rollBackModel(
  name: string,
  { url, json, force, reason }: Omit<StageFlags, 'stage'>,
): Promise<void> {
  const released = await connect(url).call(ROUTES.rollBack, {
    params: { name },
    body: { force, reason, actor: actor() },
  });
  if (json) printJson(released);
  else console.log(`Version ${released.version} of ${name} is released again.`);
}
