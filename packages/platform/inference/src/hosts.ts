import type { ModelProcess } from './model-process.ts';
import { processFor } from './version-sessions.ts';

/** A load blocks its process, so with two a release does not hold up the version that it replaces. */
const SHARED_PROCESSES = 2;
const IDLE_AFTER_MS = 1000;

export interface Host {
  process: ModelProcess;
  isShared: boolean;
  tenants: number;
  usedAtMs: number;
}

/** The processes of a pool. One starts when it is needed, and ends with its last version. */
export class Hosts {
  readonly #all = new Set<Host>();

  /** `fileBytes` is the total size of the model files that each process may hold. */
  constructor(readonly fileBytes: number) {}

  join(isShared: boolean): Host {
    const shared = [...this.#all].filter((host) => host.isShared && host.process.isOpen);
    const [quietest] = shared.sort((a, b) => a.usedAtMs - b.usedAtMs);
    const willDo =
      isShared && quietest && (shared.length >= SHARED_PROCESSES || Date.now() - quietest.usedAtMs > IDLE_AFTER_MS);
    const host = willDo ? quietest : { process: processFor(this.fileBytes), isShared, tenants: 0, usedAtMs: 0 };
    this.#all.add(host);
    host.tenants++;
    return host;
  }

  async leave(host: Host): Promise<void> {
    if (--host.tenants > 0) return;
    this.#all.delete(host);
    await host.process.close();
  }
}
