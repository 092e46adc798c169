import { type Client, readEvents } from '@portent/client';
import { type Alert, ROUTES } from '@portent/contracts';
import { loadModelFiles } from '@portent/project-files';
import { type FaultKind, Fleet } from '@portent/simulator';
import { Progress, printAlert, printTable, untilDrained } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { floorTo, formatDuration, HOUR_MS, MINUTE_MS } from '@portent/time';
import { publish } from '@portent/uploads/publish-model';
import { type DemoContext, exampleFile, printAddress } from '../context.ts';
import { FleetSender } from './sender.ts';

const DEVICES = 40;
/** Long enough for the baseline to have learned, which takes a day, before the first fault. */
const HISTORY_MS = 44 * HOUR_MS;
const PAST_FAULTS: [kind: FaultKind, device: number, agoMs: number][] = [
  ['refrigerant_leak', 7, 19 * HOUR_MS],
  ['intermittent_dropout', 18, 3 * HOUR_MS],
  ['sensor_failure', 3, 2 * HOUR_MS],
  ['compressor_vibration_spike', 12, 100 * MINUTE_MS],
  ['compressor_overload', 23, 25 * MINUTE_MS],
  ['pressure_loss', 31, 12 * MINUTE_MS],
  ['cooling_loss', 34, 9 * MINUTE_MS],
];
const LIVE_FAULTS: FaultKind[] = ['compressor_overload', 'compressor_vibration_spike', 'pressure_loss', 'cooling_loss'];
const LIVE_FAULT_PAUSE_MS = 3 * MINUTE_MS;

/** Replays two days of a fleet with faults, shows the alerts, and stages a new version of a model. */
export async function demoColdChain({ client, once, signal }: DemoContext): Promise<void> {
  const nowMs = floorTo(Date.now(), MINUTE_MS);
  const fleet = new Fleet({ devices: DEVICES, seed: 1, startMs: nowMs - HISTORY_MS });
  const idOf = (device: number) => fleet.devices[device].entity_id;
  console.log(
    `Simulating ${DEVICES} refrigeration units and their last ${HISTORY_MS / HOUR_MS} hours, with these faults:`,
  );
  for (const [kind, device, agoMs] of PAST_FAULTS) {
    fleet.inject({ kind, entityId: idOf(device), atMs: nowMs - agoMs });
    console.log(`  ${idOf(device)}  ${kind.replaceAll('_', ' ')}, ${formatDuration(agoMs)} ago`);
  }

  const sender = new FleetSender(client, fleet);
  const progress = new Progress();
  await sender.registerDevices();
  await sender.sendUntil(Date.now(), { signal, progress });
  await untilDrained(client, signal);
  progress.clear();
  if (signal.aborted) return;

  const events = once ? undefined : await client.request(ROUTES.streamAlerts, { signal });
  await printFindings(client, sender.sent);
  const forest = exampleFile('cold-chain/models/isolation_forest/manifest.json');
  console.log(`\n${await stageCandidate(client, 'isolation_forest', forest)}`);
  if (!events) return;

  const healthy = fleet.devices.filter((_, index) => !PAST_FAULTS.some(([, device]) => device === index));
  for (const [index, { entity_id }] of healthy.entries()) {
    const atMs = fleet.timeMs + index * LIVE_FAULT_PAUSE_MS;
    fleet.inject({
      kind: LIVE_FAULTS[index % LIVE_FAULTS.length],
      entityId: entity_id,
      atMs,
      durationMs: 10 * MINUTE_MS,
    });
  }
  printAddress(client.url);
  console.log('The fleet now runs in real time, and another unit fails every few minutes. Ctrl-C stops it.\n');
  await Promise.all([sender.sendLive(signal), printNews(events, signal)]);
}

async function printFindings(client: Client, sent: number): Promise<void> {
  const { items: alerts } = await client.call(ROUTES.listAlerts);
  console.log(`\nFrom ${formatCount(sent, 'reading')}, Portent raised ${formatCount(alerts.length, 'alert')}:\n`);
  for (const alert of alerts.reverse()) printAlert(alert, { withId: false });

  const rows = [];
  for await (const { model_id: name, type } of client.list(ROUTES.listModels)) {
    const { items: runs } = await client.call(ROUTES.listRuns, { params: { name } });
    const total = (count: 'scored' | 'flagged') => runs.reduce((sum, run) => sum + run[count], 0);
    rows.push([name, type, runs.length, total('scored'), total('flagged')]);
  }
  console.log();
  printTable(['MODEL', 'TYPE', 'RUNS', 'SCORES', 'FLAGGED'], rows);
}

async function printNews(events: Response, signal: AbortSignal): Promise<void> {
  try {
    for await (const alert of readEvents<Alert>(events))
      if (alert.revision === 1 || alert.resolved_at) printAlert(alert);
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

/** Stages a more sensitive version of a released anomaly model, and gives what its canary says. */
async function stageCandidate(client: Client, name: string, manifestPath: string): Promise<string> {
  // The examples hold the released version's scores.
  const { examples: _, ...model } = loadModelFiles(manifestPath);
  const output = { score: `pow(${model.manifest?.output?.score}, 0.97)` };
  const description = 'The same trees, with scores that rise a little sooner';
  const data = Buffer.from(JSON.stringify({ ...model.manifest, examples: undefined, description, output }));
  const { version } = await publish(client, name, { ...model, manifestFile: { name: 'manifest', data } });
  const params = { name, version };
  await client.call(ROUTES.promote, { params, body: { stage: 'staging' } });
  const { summary } = await client.call(ROUTES.tryCanary, { params, body: {} });
  return `Version ${version} of ${name} waits in staging. ${summary}`;
}
