import { type Gate, type GateReport, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { connect, printJson, printTable } from '@portent/terminal';
import { formatInstant, plainText } from '@portent/text';
import { chosenVersion, durationText, type Flags, measure } from './cells.ts';
import { versionNumber } from './marks.ts';

export async function runCanary(
  name: string,
  reference: string,
  { url, json, trainingSet, label }: Flags & { trainingSet?: string; label?: string },
): Promise<void> {
  const params = { name, version: await versionNumber(url, name, reference) };
  const report = await connect(url).call(ROUTES.tryCanary, { params, body: { training_set: trainingSet, label } });
  if (json) printJson(report);
  else printGates(report);
  if (report.verdict === 'blocked' || report.verdict === 'not_enough_data')
    throw new PortentError('conflict', report.summary);
  if (!json) console.log(plainText(report.summary));
}

export async function runShadow(
  name: string,
  reference: string | undefined,
  { url, json, stop, for: forMs }: Flags & { stop?: boolean; for?: number },
): Promise<void> {
  if (stop) {
    if (reference !== undefined)
      throw new PortentError('invalid', 'A model has one shadow, so --stop takes no version.');
    const report = await connect(url).call(ROUTES.stopShadow, { params: { name } });
    return json ? printJson(report) : printReport(report);
  }
  const version = await versionNumber(url, name, reference ?? 'latest');
  const report = await connect(url).call(ROUTES.startShadow, {
    params: { name, version },
    body: { for: durationText(forMs) },
  });
  if (json) printJson(report);
  else
    console.log(
      `Version ${version} of ${name} runs in shadow from the next run. To see how it does: portent models gates ${name}`,
    );
}

export async function listGates(
  name: string,
  reference: string | undefined,
  { url, json, limit }: Flags & { limit: number },
): Promise<void> {
  const query = { version: await chosenVersion(url, name, reference), limit };
  const page = await connect(url).call(ROUTES.listGateReports, { params: { name }, query });
  if (json) return printJson(page);
  if (page.items.length === 0) console.error('No canary or shadow has been run.');
  for (const [index, report] of page.items.entries()) {
    if (index > 0) console.log();
    printReport(report);
  }
}

export function printGates({ gates }: { gates: Gate[] }): void {
  const rows = gates.map(({ gate, cohort, value, limit, result }) => [
    cohort === undefined ? gate : `${gate} (${cohort})`,
    measure(value),
    limit,
    result,
  ]);
  if (rows.length > 0) printTable(['GATE', 'VALUE', 'LIMIT', 'RESULT'], rows);
}

function printReport(report: GateReport): void {
  const facts = [`Version ${report.candidate_version}, ${report.kind} of ${formatInstant(report.created_at)}`];
  if (report.kind === 'shadow') {
    facts.push(
      report.state === 'running' && report.until ? `running until ${formatInstant(report.until)}` : report.state,
    );
    if (report.compared_with.length > 0) facts.push(`beside ${report.compared_with.join(' and ')}`);
  }
  console.log(facts.join(', '));
  printGates(report);
  console.log(plainText(report.summary));
}
