import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { codeOf, messageOf, PortentError } from '@portent/errors';
import { canonical, type Store, type StoredFile } from './store.ts';

export async function openFolder(root: string): Promise<Store> {
  await makeFolder(root).catch((error) => {
    const fix = 'Choose a folder that this user may write to.';
    throw new PortentError('invalid', `Cannot keep Iceberg tables in ${root}: ${messageOf(error)}. ${fix}`);
  });
  return {
    url: canonical(`file:///${root.replaceAll(sep, '/')}`),
    read: (key) => unlessAbsent(readFile(join(root, key))),
    async fingerprint(key) {
      const file = await unlessAbsent(stat(join(root, key)));
      return file && `${file.ino} ${file.size} ${file.mtimeMs}`;
    },
    write: (key, bytes) => publish(join(root, key), bytes, rename),
    create: (key, bytes) => create(join(root, key), bytes),
    list: (prefix) => list(root, prefix),
    remove: (key) => rm(join(root, key), { force: true }),
  };
}

async function create(path: string, bytes: Uint8Array): Promise<boolean> {
  try {
    // Unlike a rename, a link fails if the name is taken.
    await publish(path, bytes, link);
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    const isLink = (error as NodeJS.ErrnoException).syscall === 'link';
    if (!isLink || !['EPERM', 'ENOTSUP', 'ENOSYS'].includes(codeOf(error) ?? '')) throw error;
    const fix = 'Use a local disk, or an s3:// location.';
    throw new PortentError('unsupported', `Commits need hard links, which ${dirname(path)} does not offer. ${fix}`);
  }
}

async function publish(path: string, bytes: Uint8Array, name: (from: string, to: string) => Promise<void>) {
  const folder = dirname(path);
  const temporary = join(folder, `.${randomUUID()}.tmp`);
  await makeFolder(folder);
  try {
    const file = await open(temporary, 'wx');
    try {
      await file.writeFile(bytes);
      await file.sync();
    } finally {
      await file.close();
    }
    await name(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
  await syncFolder(folder);
}

async function makeFolder(path: string): Promise<void> {
  const first = await mkdir(path, { recursive: true });
  if (first === undefined) return;
  for (let made = path; made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder.
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

/** Symbolic links are passed over, so that nothing outside the folder is ever taken for an orphan. */
async function* list(root: string, prefix: string): AsyncIterable<StoredFile> {
  const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  for (const entry of (await unlessAbsent(readdir(join(root, folder), { withFileTypes: true }))) ?? []) {
    const key = folder + entry.name;
    if (!key.startsWith(prefix)) continue;
    if (entry.isDirectory()) yield* list(root, `${key}/`);
    const file = entry.isFile() && (await unlessAbsent(stat(join(root, key))));
    if (file) yield { key, modifiedMs: file.mtimeMs };
  }
}

function unlessAbsent<Result>(request: Promise<Result>): Promise<Result | undefined> {
  return request.catch((error) => {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  });
}
