import { setTimeout as sleep } from 'node:timers/promises';
import { type ApiKey, DEFAULT_KEY_RATE, type Identity, type Role, type Route } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError, quote } from '@portent/errors';
import { Counter, type Registry } from 'prom-client';
import type { Config } from '../config.ts';
import { describeError } from '../http/problems.ts';
import type { Log } from '../log.ts';
import type { Scope } from '../scheduling/scope.ts';
import { type Attempt, addEntry, closeEntry, expireEntries } from './audit.ts';
import { KEYS_FRESH_MS, KeyRing } from './key-ring.ts';
import { forgetOwnKey, type KeyRow, keysToKnow, markUsed, revokeKey, statusOf, storeKey, usersKeys } from './keys.ts';
import { hashOf, isIssued, newSecret } from './secret.ts';
import { adminSecretHash, isKeyRequired, KEYS_NOT_REQUIRED, needsStoredKeys, noKeys } from './settings.ts';
import { TokenBucket } from './token-bucket.ts';

const UPKEEP_MS = 60_000;
/** Far longer than any outage of the database, in which it cannot be renewed. */
const OWN_KEY_LASTS_MS = 7 * 86_400_000;
/** The limit applies to each key, and to all callers without a valid key together. */
const AUDITED_REFUSALS_A_SECOND = 5;
const HOW_TO_SEND = 'Send "Authorization: Bearer <key>"; the command line reads it from PORTENT_API_KEY.';

export type Caller = Omit<Identity, 'key_required'> & { kind: KeyRow['kind'] | 'setting' | 'nobody'; rate?: number };
const NOBODY: Caller = { kind: 'nobody', key_id: null, name: null, roles: ['admin'] };
const FROM_SETTING: Caller = { kind: 'setting', key_id: null, name: 'PORTENT_API_KEY', roles: ['admin'] };

/** A request over HTTP or gRPC, as far as access is concerned. */
export interface Visit extends Pick<Attempt, 'address' | 'method' | 'path'> {
  route: Route;
  authorization: string | undefined;
}

/** Decides who may call a route, and keeps the audit log. */
export class Access {
  readonly isKeyRequired: boolean;
  readonly #own = newSecret();
  readonly #ring = new KeyRing(() => keysToKnow(this.database));
  readonly #settingHash: string | undefined;
  readonly #buckets = new Map<string, TokenBucket>();
  readonly #used = new Set<string>();
  readonly #refusals: Counter<'reason'>;

  constructor(
    readonly config: Config,
    readonly database: Database,
    readonly log: Log,
    metrics: Registry,
  ) {
    this.isKeyRequired = isKeyRequired(config);
    this.#settingHash = adminSecretHash(config);
    this.#refusals = new Counter({
      name: 'portent_refused_requests_total',
      help: 'Requests refused for their key, its role or its rate',
      labelNames: ['reason'],
      registers: [metrics],
    });
    for (const reason of ['unauthorized', 'forbidden', 'rate']) this.#refusals.inc({ reason }, 0);
  }

  /** The key with which this process calls the others. */
  get ownKey(): string {
    return this.#own.key;
  }

  async start({ every, onStop }: Scope): Promise<void> {
    const { database, config } = this;
    const hasKeys = (await usersKeys(database)).length > 0;
    if (needsStoredKeys(config) && !hasKeys) throw noKeys(config);
    if (hasKeys && !this.isKeyRequired) this.log.warn(KEYS_NOT_REQUIRED);
    const renew = () =>
      storeKey(database, this.#own, {
        kind: 'process',
        name: 'portent',
        roles: [],
        rate: 0,
        lastsMs: OWN_KEY_LASTS_MS,
      });
    await renew();
    await this.#ring.refresh();
    onStop(() => forgetOwnKey(database, this.#own.keyId));
    every(UPKEEP_MS, 'keeping keys and the audit log', async () => {
      this.#used.clear();
      await renew();
      await this.#ring.refresh();
      await expireEntries(database);
    });
  }

  /** Throws unless the key, its roles and its rate allow the visit. */
  async admit(visit: Visit): Promise<Caller> {
    let caller = NOBODY;
    try {
      caller = await this.identify(visit.authorization);
      checkRole(caller, visit.route);
    } catch (error) {
      if (error instanceof PortentError) await this.#noteRefusal(visit, caller, error);
      throw error;
    }
    if (caller.key_id && caller.rate) this.#count(caller.key_id, caller.rate);
    return caller;
  }

  /** Even where no key is required, a key that Portent issued is honoured, so that its roles can be tried. */
  async identify(authorization = ''): Promise<Caller> {
    const key = authorization.replace(/^bearer +/i, '').trim();
    if (!isIssued(key)) {
      if (!this.isKeyRequired) return NOBODY;
      // Hashes are compared, so the time that it takes tells nothing of the key.
      if (hashOf(key) === this.#settingHash) return FROM_SETTING;
      throw new PortentError('unauthorized', `The API key is ${key ? 'wrong' : 'missing'}. ${HOW_TO_SEND}`);
    }
    const row = await this.#ring.find(hashOf(key));
    if (!row) throw new PortentError('unauthorized', `The API key is not one of this Portent's. ${HOW_TO_SEND}`);
    const status = statusOf(row, Date.now());
    if (status === 'active') return row;
    const ended = `The API key ${quote(row.name)} ${status === 'revoked' ? 'was revoked' : 'has expired'}`;
    throw new PortentError('unauthorized', `${ended}. An admin can make another.`, {
      key_id: row.key_id,
      key_name: row.name,
    });
  }

  /** A change is written down before it is made, so that no crash can hide it. `work` may add to `changes`. */
  async audited<Result>(
    visit: Visit,
    caller: Caller,
    details: () => object,
    work: () => Promise<Result>,
    changes: string[] = [],
  ): Promise<Result> {
    if (caller.kind === 'process' || !isAudited(visit.route)) return work();
    const { database, log } = this;
    const number = await addEntry(database, {
      ...visit,
      key_id: caller.key_id,
      key_name: caller.name,
      details: details(),
      status: null,
    });
    let status = visit.route.status ?? 200;
    try {
      return await work();
    } catch (error) {
      status = describeError(error).status;
      throw error;
    } finally {
      await closeEntry(database, number, status, changes).catch((error) =>
        log.warn({ err: error, number }, 'an audit entry stays open'),
      );
    }
  }

  /** Resolves once every process refuses it. */
  async revoke(idOrName: string): Promise<ApiKey> {
    const revoked = await revokeKey(this.database, idOrName, needsStoredKeys(this.config));
    await sleep(KEYS_FRESH_MS);
    return revoked;
  }

  /** A key that ends with `work`, or after `lastsMs` if this process dies. */
  async lend<Result>(
    name: string,
    roles: Role[],
    lastsMs: number,
    work: (key: string) => Promise<Result>,
  ): Promise<Result> {
    const secret = newSecret();
    await storeKey(this.database, secret, { kind: 'lent', name, roles, rate: DEFAULT_KEY_RATE, lastsMs });
    return work(secret.key).finally(() => forgetOwnKey(this.database, secret.keyId));
  }

  #count(keyId: string, rate: number): void {
    if (!this.#used.has(keyId)) {
      this.#used.add(keyId);
      markUsed(this.database, keyId).catch((error) => this.log.debug({ err: error }, "a key's use was not noted"));
    }
    if (this.#isWithinRate(keyId, rate)) return;
    this.#refusals.inc({ reason: 'rate' });
    throw new PortentError(
      'overloaded',
      `This API key is over its rate of ${rate} a second. Send fewer, larger requests.`,
    );
  }

  #isWithinRate(name: string, perSecond: number): boolean {
    if (!this.#buckets.has(name)) this.#buckets.set(name, new TokenBucket(perSecond));
    return (this.#buckets.get(name) as TokenBucket).take(performance.now());
  }

  async #noteRefusal(visit: Visit, { key_id, name }: Caller, error: PortentError): Promise<void> {
    this.#refusals.inc({ reason: error.kind });
    if (!this.#isWithinRate(`refusals of ${key_id}`, AUDITED_REFUSALS_A_SECOND)) return;
    const attempt = { ...visit, key_id, key_name: name, ...error.details, status: describeError(error).status };
    await addEntry(this.database, attempt).catch((failure) =>
      this.log.debug({ err: failure }, 'a refusal was not audited'),
    );
  }
}

function checkRole({ kind, name, roles }: Caller, route: Route): void {
  if (kind === 'process' || kind === 'nobody' || roles.some((role) => route.roles.includes(role))) return;
  if (route.roles.length === 0) throw new PortentError('forbidden', "This route is for Portent's own services.");
  const wanted = new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(route.roles);
  throw new PortentError(
    'forbidden',
    `This needs the role ${wanted}, and the API key ${quote(name)} has ${roles.join(' and ')}.`,
  );
}

/** The requests of viewers and senders are not audited: they are too frequent, and change no setting or verdict. */
function isAudited({ method, roles }: Route): boolean {
  return method !== 'GET' && roles.length > 0 && !roles.includes('viewer') && !roles.includes('ingest');
}
