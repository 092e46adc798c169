import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../../../../test/support/portent.ts';
import { openBucket } from './storage/bucket.ts';
import { openFolder } from './storage/folder.ts';
import { appendFrom, appendNext, DAY_MS, EVENTS, inspect, keepingNothing, upTo } from './test-support/events.ts';
import { openWarehouse } from './warehouse.ts';

const KEYS = { AWS_ACCESS_KEY_ID: 'key', AWS_SECRET_ACCESS_KEY: 'hunter2' };
const open = async (location: string) => (await openWarehouse(location, {})).table(EVENTS);

async function serve(listener: RequestListener) {
  const server = createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return { ...KEYS, AWS_ENDPOINT_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

test('in a folder, one of many racing writers commits', async () => {
  const folder = join(scratchFolder(), 'new folder');
  const tables = await Promise.all([folder, `${folder}/`, pathToFileURL(folder).href, folder].map(open));
  expect((await Promise.all(tables.map((table) => appendFrom(table, 0)))).filter(Boolean)).toHaveLength(1);
  expect(await inspect(await openFolder(folder))).toMatchObject({ ids: upTo(2), unneeded: [], hint: 2 });
});

test('a copied table is refused, and so is a folder with other files', async () => {
  const [original, copy, other] = upTo(3).map(scratchFolder);
  await appendNext(await open(original));
  cpSync(original, copy, { recursive: true });
  await expect(open(copy)).rejects.toThrow('was moved or copied');
  cpSync(join(original, 'events/data'), join(other, 'events/data'), { recursive: true });
  await expect(open(other)).rejects.toThrow('Move its files away');
});

test('maintenance follows no link out of the table', async () => {
  const folder = scratchFolder();
  const table = await open(folder);
  await appendNext(table);
  mkdirSync(join(folder, 'mine'));
  writeFileSync(join(folder, 'mine/a.parquet'), '');
  symlinkSync(join(folder, 'mine'), join(folder, 'events/data/link'));
  await keepingNothing(table, 9 * DAY_MS);
  expect(existsSync(join(folder, 'mine/a.parquet'))).toBe(true);
});

test.each([
  ['', {}, 'is empty'],
  ['https://me:hunter2@localhost/bucket', {}, 'AWS_ENDPOINT_URL'],
  ['s3://me:hunter2@bucket/tables', {}, 'not of the form s3://bucket/prefix'],
  ['s3:/bucket', {}, 'not of the form s3://bucket/prefix'],
  ['file://tables/here', {}, 'three slashes'],
  ['tables#1', {}, 'Choose another name'],
  [join(import.meta.filename, 'tables'), {}, 'Choose a folder'],
  ['s3://bucket', { ...KEYS, AWS_ENDPOINT_URL: 'me:hunter2@localhost' }, 'AWS_ENDPOINT_URL must be a URL'],
])('says how to mend the location %j', async (location, environment, fix) => {
  const error = await openWarehouse(location, environment).catch((error) => error);
  expect(error).toMatchObject({ name: 'PortentError', kind: 'invalid', message: expect.stringContaining(fix) });
  expect(error.message).not.toContain('hunter2');
});

test('without keys, a bucket is refused before any request', async () => {
  let requests = 0;
  const { AWS_ENDPOINT_URL } = await serve((_request, response) => response.end(String(++requests)));
  await expect(openWarehouse('s3://bucket', { AWS_ENDPOINT_URL })).rejects.toThrow('need AWS_ACCESS_KEY_ID');
  expect(requests).toBe(0);
});

test("a refusal does not repeat the server's text", async () => {
  const body = '<Error><Code>InvalidToken</Code><Message>hunter2</Message></Error>';
  const environment = await serve((_request, response) => response.writeHead(403).end(body));
  const error = await openWarehouse('s3://bucket/tables', environment).catch((error) => error);
  expect(error).toMatchObject({ kind: 'forbidden', message: expect.stringContaining('403 InvalidToken') });
  expect(error.message).not.toContain('hunter2');
});

test('a server that ignores If-None-Match is refused', async () => {
  const environment = await serve(({ method }, response) =>
    response.end(method === 'GET' ? '<ListBucketResult/>' : ''),
  );
  const warehouse = await openWarehouse('s3://bucket', environment);
  await expect(warehouse.table(EVENTS)).rejects.toThrow('does not honour If-None-Match');
});

test('a request whose answer stops halfway times out', async () => {
  const environment = await serve(({ url }, response) => {
    if (url?.includes('list-type')) response.end('<ListBucketResult/>');
    else response.writeHead(200, { 'content-length': 9 }).write('half');
  });
  const read = openBucket('bucket', '', environment, 500).then((store) => store.read('file'));
  await expect(read).rejects.toThrow('no answer in time');
});
