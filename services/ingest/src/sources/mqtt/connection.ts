import { once } from 'node:events';
import type { Socket } from 'node:net';
import { PortentError } from '@portent/errors';
import type { MqttSettings } from '@portent/runtime/config';
import { formatDuration, SECOND_MS } from '@portent/time';
import type { IConnackPacket, IPublishPacket, MqttClient } from 'mqtt';

/** How long the broker keeps a session, and its messages, while nobody is connected to it. */
const SESSION_EXPIRY_SECONDS = 7 * 24 * 3600;
/** How many messages the broker may send ahead of acknowledgements. This sets the size of a batch. */
const MAX_UNACKNOWLEDGED = 2000;
/** The broker does not hold back QoS 0, nor count bytes. Past either of these, the socket is not read. */
const MAX_WAITING = { messages: 2 * MAX_UNACKNOWLEDGED, bytes: 8 * 2 ** 20 };
const CONNECT_TIMEOUT_MS = 10_000;
const KEEP_ALIVE_SECONDS = 30;
const GOODBYE_MS = 2000;
/** A subscription brings none of the messages that the broker has retained from before it. */
const NO_RETAINED = 2;
const PUBACK = 0x40;
/** Given an error, the library sends no acknowledgement of its own and goes on to the next message. */
const NOT_YET = new Error('acknowledged once durable');

export type Published = Pick<IPublishPacket, 'topic' | 'qos' | 'messageId'> & { payload: Buffer };

/** A warning, if the broker grants a shorter session than Portent asks for. */
export function expiryWarning({ properties }: IConnackPacket): string | undefined {
  const seconds = properties?.sessionExpiryInterval ?? SESSION_EXPIRY_SECONDS;
  if (seconds >= SESSION_EXPIRY_SECONDS) return undefined;
  const [granted, asked] = [seconds, SESSION_EXPIRY_SECONDS].map((some) => formatDuration(some * SECOND_MS));
  return (
    `the MQTT broker grants a session expiry of ${granted}, not the ${asked} that Portent asks for, so messages are lost ` +
    "in any longer outage. Raise the broker's maximum session expiry."
  );
}

/** One network connection to a session. It never reconnects, because packet ids mean nothing on a new connection. */
export class Connection {
  readonly accepted: Promise<IConnackPacket>;
  /** Aborts with the cause when the connection has ended. */
  readonly lost: AbortSignal;

  #waiting: Published[] = [];
  #waitingBytes = 0;
  #readOn: (() => void) | undefined;
  readonly #arrivals = new EventTarget();

  static async open({ url, username, password, tls }: MqttSettings, clientId: string): Promise<Connection> {
    const { connect } = (await import('mqtt')).default;
    const client = connect(url, {
      ...tls,
      username,
      password,
      clientId,
      protocolVersion: 5,
      clean: false,
      properties: { sessionExpiryInterval: SESSION_EXPIRY_SECONDS, receiveMaximum: MAX_UNACKNOWLEDGED },
      keepalive: KEEP_ALIVE_SECONDS,
      connectTimeout: CONNECT_TIMEOUT_MS,
      reconnectPeriod: 0,
      resubscribe: false,
      // The library's debug log would show the password.
      log: () => {},
    });
    return new Connection(client);
  }

  private constructor(readonly client: MqttClient) {
    const losing = new AbortController();
    this.lost = losing.signal;
    client.on('error', (error) => losing.abort(error));
    // The library passes on only those errors that have a code, which a WebSocket's refusal lacks.
    client.stream.on('error', (error) => losing.abort(error));
    client.on('disconnect', ({ reasonCode: code }) =>
      losing.abort(Object.assign(new Error(`it ended the connection with the reason code ${code}`), { code })),
    );
    client.on('close', () => losing.abort(new Error('it closed the connection')));
    (client.stream as Partial<Socket>).setNoDelay?.();
    this.accepted = new Promise((resolve) => client.once('connect', resolve));

    client.handleMessage = ({ topic, qos, messageId, payload }, done) => {
      this.#waiting.push({ topic, qos, messageId, payload: payload as Buffer });
      this.#waitingBytes += topic.length + payload.length;
      const readOn = () => done(qos === 0 ? undefined : NOT_YET);
      if (this.#waiting.length < MAX_WAITING.messages && this.#waitingBytes < MAX_WAITING.bytes) readOn();
      else this.#readOn = readOn;
      if (this.#waiting.length === 1) this.#arrivals.dispatchEvent(new Event('message'));
    };
  }

  async subscribe(filter: string, { withRetained = false } = {}): Promise<void> {
    const rh = withRetained ? 0 : NO_RETAINED;
    const [{ qos }] = await this.unlessLost(this.client.subscribeAsync(filter, { qos: 1, rh }));
    const refusal = `The MQTT broker grants only QoS 0 on ${filter}, which can lose readings. Allow QoS 1.`;
    if (qos === 0) throw new PortentError('unavailable', refusal);
  }

  /** Sends at QoS 0, and only while connected. */
  publish(topic: string, payload: Buffer): void {
    if (!this.lost.aborted) this.client.publish(topic, payload, { qos: 0 }, () => {});
  }

  /** Resolves when a message waits, or the signal aborts. */
  async untilMessage(signal: AbortSignal): Promise<void> {
    if (this.#waiting.length === 0) await once(this.#arrivals, 'message', { signal }).catch(() => {});
  }

  /** Returns the messages that have come since the last call. */
  takeWaiting(): Published[] {
    const [batch, readOn] = [this.#waiting, this.#readOn];
    this.#waiting = [];
    this.#waitingBytes = 0;
    this.#readOn = undefined;
    readOn?.();
    return batch;
  }

  /** The library can only acknowledge a message before it reads the next, which would cost a commit for each. */
  acknowledge(batch: Published[]): void {
    const packets = batch.flatMap(({ qos, messageId: id = 0 }) => (qos === 0 ? [] : [PUBACK, 2, id >> 8, id & 0xff]));
    if (packets.length > 0 && !this.lost.aborted) this.client.stream.write(Buffer.from(packets));
  }

  /** The library leaves a request unanswered for ever if the connection ends. */
  async unlessLost<Result>(request: Promise<Result>): Promise<Result> {
    request.catch(() => {});
    this.lost.throwIfAborted();
    return Promise.race([request, once(this.lost, 'abort').then(() => Promise.reject(this.lost.reason))]);
  }

  async close({ endsSession = false } = {}): Promise<void> {
    if (this.client.connected && !this.lost.aborted) {
      // Further messages are read and dropped, or the broker's disconnect packet would not be seen.
      this.client.handleMessage = (_, done) => done(NOT_YET);
      this.takeWaiting();
      this.client.end(false, endsSession ? { properties: { sessionExpiryInterval: 0 } } : {});
      await once(this.lost, 'abort', { signal: AbortSignal.timeout(GOODBYE_MS) }).catch(() => {});
    }
    this.client.end(true);
    this.client.stream.destroy();
  }
}
