import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@portent/client';
import { chunksOf } from '@portent/collections';
import { ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import type { Fleet, Telemetry } from '@portent/simulator';
import { type Progress, sendReadings } from '@portent/terminal';
import { isoTime, SECOND_MS } from '@portent/time';

const STREAM = 'telemetry';
const BATCH = 5000;
const DEVICES_IN_REQUEST = 50_000;

/** Sends a simulated fleet to a Portent that runs the cold-chain example. */
export class FleetSender {
  sent = 0;
  /** Simulated, but not yet due. */
  #waiting: Telemetry[] = [];

  constructor(
    readonly client: Client,
    readonly fleet: Fleet,
  ) {}

  async registerDevices(): Promise<void> {
    const stream = (await this.client.call(ROUTES.listStreams)).items.find(({ name }) => name === STREAM);
    if (stream?.key !== 'device_id') {
      throw new PortentError(
        'invalid',
        `The simulator needs the cold-chain example's stream "${STREAM}". Start Portent with that project.`,
      );
    }
    const { devices } = this.fleet;
    for (const body of chunksOf(devices, DEVICES_IN_REQUEST)) {
      const { rejected } = await this.client.call(ROUTES.uploadEntities, { params: { entity: stream.entity }, body });
      if (rejected.length > 0)
        throw new PortentError('invalid', `The simulated devices were refused: ${rejected[0].reason}`);
    }
  }

  /** Sends readings up to `endMs` as fast as Portent takes them. */
  async sendUntil(
    endMs: number,
    { signal, progress }: { signal?: AbortSignal; progress?: Progress } = {},
  ): Promise<void> {
    const startMs = this.fleet.timeMs;
    const end = isoTime(endMs);
    while (!signal?.aborted) {
      while (this.#waiting.length < BATCH && this.fleet.timeMs < endMs)
        this.#waiting = this.#waiting.concat(this.fleet.next());
      const due = this.#waiting.slice(0, BATCH).filter((reading) => reading.timestamp_device < end);
      if (due.length === 0) return;
      this.#waiting.splice(0, due.length);
      this.sent += (await sendReadings(this.client, STREAM, due)).accepted;
      progress?.update('Sending simulated readings', (this.fleet.timeMs - startMs) / (endMs - startMs));
    }
  }

  /** Sends each reading at its own time, until the signal aborts. */
  async sendLive(signal: AbortSignal): Promise<void> {
    while (await sleep(SECOND_MS, true, { signal }).catch(() => false)) await this.sendUntil(Date.now(), { signal });
  }
}
