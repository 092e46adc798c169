import { messageOf, PortentError } from '@portent/errors';
import { writeCsv } from '@portent/files';
import { Fleet, SENSORS } from '@portent/simulator';
import { connect, Progress, stopSignal } from '@portent/terminal';
import { formatCount, formatInstant } from '@portent/text';
import { floorTo, MINUTE_MS, parseInstant } from '@portent/time';
import { Campus, writeCampus } from './campus/files.ts';
import { parseFault } from './cold-chain/faults.ts';
import { FleetSender } from './cold-chain/sender.ts';
import { ExtrusionPlant } from './extrusion/plant.ts';
import { writeTrips } from './taxi/trips.ts';

export interface SimulateFlags {
  url: string;
  devices: number;
  seed: number;
  duration: number;
  start?: string;
  fault?: string[];
  live?: boolean;
  out?: string;
  attributes?: string;
}

const COLUMNS = ['event_id', 'device_id', 'timestamp_device', ...SENSORS] as const;
const DEVICE_COLUMNS = ['entity_id', 'site_id', 'unit_type'] as const;

export async function runSimulate(example: string, flags: SimulateFlags): Promise<void> {
  const startMs = flags.start === undefined ? Date.now() - flags.duration : parseInstant(flags.start);
  if (startMs === null) throw new PortentError('invalid', '--start must be a time such as 2024-05-01T00:00:00Z.');
  if (example === 'taxi') {
    const range = { seed: flags.seed, startMs, endMs: startMs + flags.duration };
    return writeFile(flags.out, 'simulated trip', (path) => writeTrips(path, range));
  }
  if (example === 'extrusion') {
    const [plant, endMs] = [new ExtrusionPlant(flags.seed, startMs), startMs + flags.duration];
    writeFile(flags.out, 'simulated reading', (path) => plant.writeReadings(path, endMs));
    const lab = flags.out?.replace(/\.csv$/i, '-lab$&');
    return writeFile(lab, 'simulated lab result', (path) => plant.writeResults(path, endMs));
  }
  if (example === 'campus') {
    if (!flags.out || /\.csv$/i.test(flags.out))
      throw new PortentError('invalid', 'This example is written to several files. Name a folder with --out FOLDER.');
    const rows = new Campus({ seed: flags.seed, startMs }).rowsBefore(startMs + flags.duration);
    return writeTo(flags.out, 'simulated row', (folder) => writeCampus(folder, rows));
  }
  const fleet = new Fleet({ devices: flags.devices, seed: flags.seed, startMs: floorTo(startMs, MINUTE_MS) });
  const endMs = fleet.timeMs + flags.duration;
  for (const [index, text] of (flags.fault ?? []).entries()) {
    const fault = parseFault(text, index, fleet, floorTo(0.75 * flags.duration, MINUTE_MS));
    fleet.inject(fault);
    console.error(`${fault.entityId} gets ${fault.kind} at ${formatInstant(new Date(fault.atMs).toISOString())}.`);
  }

  if (flags.attributes !== undefined)
    writeFile(
      flags.attributes,
      'simulated device',
      (path) => writeCsv(path, DEVICE_COLUMNS, fleet.devices),
      '--attributes',
    );

  const progress = new Progress();
  if (flags.out !== undefined)
    return writeFile(flags.out, 'simulated reading', (path) =>
      writeCsv(path, COLUMNS, readingsBefore(fleet, endMs, path, progress)),
    );
  if (endMs > Date.now() + MINUTE_MS)
    throw new PortentError('invalid', 'That would send readings from the future. Choose an earlier --start.');
  const sender = new FleetSender(connect(flags.url), fleet);
  await sender.registerDevices();
  await sender.sendUntil(endMs, { progress }).finally(() => progress.clear());
  if (flags.live) {
    console.error('Now sending in real time. Ctrl-C stops.');
    await sender.sendLive(stopSignal());
  }
  console.log(`Sent ${formatCount(sender.sent, 'simulated reading')} of ${formatCount(flags.devices, 'device')}.`);
}

function writeFile(path: string | undefined, noun: string, write: (path: string) => number, flag = '--out'): void {
  if (!path) throw new PortentError('invalid', `This example is written to a file. Name one with ${flag} FILE.csv.`);
  if (!/\.csv$/i.test(path)) throw new PortentError('invalid', `${flag} writes CSV. Give it a name that ends in .csv.`);
  writeTo(path, noun, write);
}

function writeTo(path: string, noun: string, write: (path: string) => number): void {
  try {
    console.log(`Wrote ${formatCount(write(path), noun)} to ${path}.`);
  } catch (error) {
    throw new PortentError('invalid', `Cannot write ${path}: ${messageOf(error)}.`);
  }
}

function* readingsBefore(fleet: Fleet, endMs: number, path: string, progress: Progress) {
  for (const startMs = fleet.timeMs; fleet.timeMs < endMs; ) {
    yield* fleet.next();
    progress.update(`Writing ${path}`, (fleet.timeMs - startMs) / (endMs - startMs));
  }
  progress.clear();
}
