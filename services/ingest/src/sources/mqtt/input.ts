import { randomUUID } from 'node:crypto';
import { PortentError } from '@portent/errors';
import type { Runtime } from '@portent/runtime';
import type { Intake } from '../../intake/intake.ts';
import { type Taker, takerOf } from './messages.ts';
import { SessionReader } from './session-reader.ts';
import { Sessions } from './sessions.ts';
import { sparkplugTaker } from './sparkplug/taker.ts';

const DEAL_PAUSE_MS = 1000;
const ACTIVITY = 'reading MQTT';

/** Reads this process's share of the MQTT sessions. A failure shows in the service's health, and stops nothing else. */
export async function readMqtt(
  { project, revision, config, database, topics, log, every, lasting, onStop }: Runtime,
  intakes: ReadonlyMap<string, Intake>,
): Promise<void> {
  const settings = config.mqtt;
  const wanting = [...project.streams.values()].find(({ sources }) => sources.mqtt);
  if (!settings) {
    if (!wanting) return;
    const message = `The stream ${wanting.name} has an MQTT topic, but there is no broker. Set MQTT_URL.`;
    return every(DEAL_PAUSE_MS, ACTIVITY, () => Promise.reject(new PortentError('invalid', message)));
  }
  if (!wanting) log.warn('MQTT_URL is set, but no stream of the project has an "mqtt" topic');

  const sessions = lasting('MQTT sessions', ({ onStop }) => {
    const made = new Sessions(database, topics.prefix, randomUUID());
    onStop(() => made.leave());
    return made;
  });
  await sessions.declare(project, revision);
  const readers = new Map<string, SessionReader>();
  onStop(() => Promise.all([...readers.values()].map((reader) => reader.stop())));

  every(DEAL_PAUSE_MS, ACTIVITY, async () => {
    const share = await sessions.deal({ isAlone: topics.bus.kind === 'embedded' });
    for (const [clientId, reader] of readers) {
      if (share.some((session) => session.clientId === clientId)) continue;
      await reader.stop();
      readers.delete(clientId);
    }
    // A session of a later revision is left until this process has that revision too.
    for (const session of share.filter((one) => one.revision <= revision)) {
      const reader =
        readers.get(session.clientId) ??
        new SessionReader({ settings, sessions, log, take: takerFor(intakes.get(session.stream), session.patterns) });
      readers.set(session.clientId, reader);
      reader.keepUp(session, session.revision === revision);
    }
    for (const { failure } of readers.values()) if (failure) throw failure;
  });
}

function takerFor(intake: Intake | undefined, patterns: string[]): Taker {
  // The messages of a stream that was removed have nowhere to go.
  if (!intake) return async () => {};
  return intake.log.stream.sources.mqtt?.sparkplug === undefined ? takerOf(intake, patterns) : sparkplugTaker(intake);
}
