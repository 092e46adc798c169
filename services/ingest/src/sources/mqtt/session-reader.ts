import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { retryDelayMs } from '@portent/bus';
import type { Log } from '@portent/runtime';
import type { MqttSettings } from '@portent/runtime/config';
import { Connection, expiryWarning, type Published } from './connection.ts';
import { mqttFailure } from './failures.ts';
import type { Taker } from './messages.ts';
import type { Session, Sessions } from './sessions.ts';

/** MQTT cannot say that a queue is empty. One that has no subscription and is silent for this long is taken to be. */
const EMPTY_AFTER_MS = 3000;

interface Needs {
  settings: MqttSettings;
  sessions: Sessions;
  log: Log;
  take: Taker;
}

/** Reads one session for as long as this process has it. */
export class SessionReader {
  /** Why it does not work now. */
  failure: unknown;
  #failures = 0;
  #retryAtMs = 0;
  #running: { stopping: AbortController; ended: Promise<void> } | undefined;

  constructor(readonly needs: Needs) {}

  /** Connects, unless it is connected or has just failed. A session that is no longer wanted is emptied and ended. */
  keepUp(session: Session, isWanted: boolean): void {
    if (this.#running || Date.now() < this.#retryAtMs) return;
    const stopping = new AbortController();
    const ended = this.#run(session, isWanted, stopping)
      .catch((error) => {
        this.failure = mqttFailure(error, this.needs.settings);
        this.#retryAtMs = Date.now() + retryDelayMs(++this.#failures);
      })
      .finally(() => {
        this.#running = undefined;
      });
    this.#running = { stopping, ended };
  }

  async stop(): Promise<void> {
    this.#running?.stopping.abort();
    await this.#running?.ended;
  }

  async #run(session: Session, isWanted: boolean, stopping: AbortController): Promise<void> {
    const connection = await Connection.open(this.needs.settings, session.clientId);
    const { signal } = stopping;
    connection.lost.addEventListener('abort', () => stopping.abort());
    let refusal: unknown;
    let isSubscribed = false;
    let isEmptied = false;
    // Beside the reading, because the broker's answers may be behind a backlog that has to be read first.
    this.#subscribe(connection, session, isWanted).then(
      () => {
        isSubscribed = true;
        this.failure = undefined;
        this.#failures = 0;
      },
      (error) => {
        refusal = error;
        stopping.abort();
      },
    );
    try {
      while (!signal.aborted && !isEmptied) {
        const mayBeEmpty = !isWanted && isSubscribed;
        await connection.untilMessage(isWanted ? signal : AbortSignal.timeout(EMPTY_AFTER_MS));
        // The rest of what the socket has brought joins the batch.
        await setImmediate();
        const batch = connection.takeWaiting();
        if (batch.length === 0) isEmptied = mayBeEmpty && !signal.aborted;
        else if (await this.#take(batch, signal, connection)) connection.acknowledge(batch);
      }
      if (refusal) throw refusal;
      connection.lost.throwIfAborted();
    } finally {
      await connection.close({ endsSession: isEmptied });
    }
    if (!isEmptied) return;
    await this.needs.sessions.forget(session);
    this.needs.log.info({ clientId: session.clientId }, 'ended an MQTT session that the project no longer asks for');
  }

  /** The new subscription comes before the end of the old, so that a message of both is doubled and not lost. */
  async #subscribe(connection: Connection, session: Session, isWanted: boolean): Promise<void> {
    const { client } = connection;
    const { log, sessions } = this.needs;
    const accepted = await connection.unlessLost(connection.accepted);
    const warning = expiryWarning(accepted);
    if (warning) log.warn({ clientId: session.clientId }, warning);
    if (session.hasSubscribed && !accepted.sessionPresent) {
      log.error(
        { clientId: session.clientId },
        'the MQTT broker no longer had this session, so what was published meanwhile is lost; turn on its persistence',
      );
    }
    const [filter] = session.filters;
    if (isWanted) await connection.subscribe(filter);
    const former = session.filters.slice(isWanted ? 1 : 0);
    if (former.length > 0) await connection.unlessLost(client.unsubscribeAsync(former));
    if (!isWanted) return;
    if (!session.hasSubscribed)
      await sessions.subscribed(session).catch((error) => log.debug({ err: error }, 'could not note a subscription'));
    log.info({ clientId: session.clientId, filter }, 'subscribed to MQTT');
  }

  /** False if it was stopped first. The broker then sends the batch again. */
  async #take(batch: Published[], stopping: AbortSignal, connection: Connection): Promise<boolean> {
    for (let failures = 1; ; failures++) {
      try {
        await this.needs.take(batch, stopping, connection);
        if (failures > 1) this.failure = undefined;
        return true;
      } catch (error) {
        if (stopping.aborted) return false;
        this.failure = error;
        if (!(await sleep(retryDelayMs(failures), true, { signal: stopping }).catch(() => false))) return false;
      }
    }
  }
}
