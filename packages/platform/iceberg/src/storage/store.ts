import { PortentError } from '@portent/errors';

export interface StoredFile {
  key: string;
  modifiedMs: number;
}

/** Files by key, with slashes between folders. A write is durable when it returns, and never visible in part. */
export interface Store {
  /** Without a final slash, and not percent-encoded: Iceberg's readers take locations literally. */
  readonly url: string;
  read(key: string): Promise<Buffer | undefined>;
  /** Differs between two files that had the same key. Undefined if there is none. */
  fingerprint(key: string): Promise<string | undefined>;
  write(key: string, bytes: Uint8Array): Promise<void>;
  /** Writes only if the key is free. After an error the file may exist, or may yet appear. */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  /** Every file whose key starts with the prefix, at any depth. */
  list(prefix: string): AsyncIterable<StoredFile>;
  remove(key: string): Promise<void>;
}

export function within(store: Store, folder: string): Store {
  return {
    url: `${store.url}/${folder}`,
    read: (key) => store.read(`${folder}/${key}`),
    fingerprint: (key) => store.fingerprint(`${folder}/${key}`),
    write: (key, bytes) => store.write(`${folder}/${key}`, bytes),
    create: (key, bytes) => store.create(`${folder}/${key}`, bytes),
    remove: (key) => store.remove(`${folder}/${key}`),
    async *list(prefix) {
      for await (const file of store.list(`${folder}/${prefix}`)) {
        yield { ...file, key: file.key.slice(folder.length + 1) };
      }
    },
  };
}

/** Other tools spell the same place as `file:/a`, `/a` or `s3a://b`. */
export function canonical(url: string): string {
  return url
    .replace(/^(file:\/*|\/+)/, 'file:///')
    .replace(/^s3[an]:/, 's3:')
    .replace(/\/+$/, '');
}

/** The key of a file that the table's metadata names, if it lies in the table. */
export function keyOf(store: Store, url: string): string | undefined {
  const path = canonical(url);
  if (!path.startsWith(`${store.url}/`) || path.split('/').includes('..')) return undefined;
  return path.slice(store.url.length + 1);
}

/** Damage, unless the table has moved on and maintenance has removed the file since. */
export class MissingFile extends PortentError {
  constructor(url: string) {
    super('failed', `The table needs ${url}, which is missing. Restore it from a backup.`);
  }
}

export async function readNamed(store: Store, url: string): Promise<Buffer> {
  const key = keyOf(store, url);
  if (key === undefined) {
    throw new PortentError('unsupported', `The table at ${store.url} names ${url}, which lies outside it.`);
  }
  const bytes = await store.read(key);
  if (!bytes) throw new MissingFile(url);
  return bytes;
}
