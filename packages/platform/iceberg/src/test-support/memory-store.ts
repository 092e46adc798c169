import type { Store } from '../storage/store.ts';

export type Operation = Exclude<keyof Store, 'url'>;
export type Files = Map<string, { bytes: Buffer; modifiedMs: number; serial: number }>;

/** Stands around each operation, to delay it, fail it or lose its answer. */
export type Intercept = <Result>(operation: Operation, key: string, run: () => Result) => Promise<Result>;

let serial = 0;

/** One process's view of some files. */
export function memoryStore(files: Files, intercept: Intercept = async (_operation, _key, run) => run()): Store {
  function put(key: string, bytes: Uint8Array): void {
    files.set(key, { bytes: Buffer.from(bytes), modifiedMs: Date.now(), serial: ++serial });
  }
  return {
    url: 's3://memory',
    read: (key) => intercept('read', key, () => files.get(key)?.bytes),
    fingerprint: (key) => intercept('fingerprint', key, () => files.get(key)?.serial.toString()),
    write: (key, bytes) => intercept('write', key, () => put(key, bytes)),
    create: (key, bytes) =>
      intercept('create', key, () => {
        const isFree = !files.has(key);
        if (isFree) put(key, bytes);
        return isFree;
      }),
    remove: (key) => intercept('remove', key, () => void files.delete(key)),
    async *list(prefix) {
      yield* await intercept('list', prefix, () =>
        [...files].filter(([key]) => key.startsWith(prefix)).map(([key, { modifiedMs }]) => ({ key, modifiedMs })),
      );
    },
  };
}

/** Runs `meanwhile` once, just before or after the first operation of that kind on a matching key. */
export function stall(
  when: 'before' | 'after',
  at: Operation,
  keys: RegExp,
  meanwhile: () => Promise<unknown>,
): Intercept {
  let isDue = true;
  return async (operation, key, run) => {
    if (!isDue || operation !== at || !keys.test(key)) return run();
    isDue = false;
    if (when === 'before') await meanwhile();
    const result = run();
    if (when === 'after') await meanwhile();
    return result;
  };
}
