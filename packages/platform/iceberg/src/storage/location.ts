import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PortentError } from '@portent/errors';
import type { Environment } from './bucket-settings.ts';
import { openFolder } from './folder.ts';
import type { Store } from './store.ts';

const FORMS = 'Give a folder, a file:///folder URL or s3://bucket/prefix.';
const S3_URL = /^s3:\/\/([a-z0-9][\w.-]+)((?:\/[^/]+)*)\/*$/i;

/** A refused location is never repeated in the message, as it may hold a password. */
export async function openStore(location: string, environment: Environment): Promise<Store> {
  const scheme = /^([a-z][a-z0-9+.-]+):\//i.exec(location)?.[1].toLowerCase();
  if (location.trim() === '') throw invalid(`is empty. ${FORMS}`);
  if (/[?#]/.test(location)) throw invalid('holds "?" or "#", which readers of Iceberg misread. Choose another name.');
  if (scheme === undefined) return openFolder(resolve(location));
  if (scheme === 'file') return openFolder(resolve(pathOf(location)));
  if (scheme !== 's3') {
    throw invalid(`starts with ${scheme}:, which is not supported. ${FORMS} An S3 server goes in AWS_ENDPOINT_URL.`);
  }
  const [, bucket, path] = S3_URL.exec(location) ?? [];
  if (!bucket || /\/\.\.?(\/|$)/.test(path)) {
    throw invalid(
      'is not of the form s3://bucket/prefix. Keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and a server in AWS_ENDPOINT_URL.',
    );
  }
  const { openBucket } = await import('./bucket.ts');
  return openBucket(bucket, path.slice(1), environment);
}

function pathOf(url: string): string {
  try {
    return fileURLToPath(url);
  } catch {
    throw invalid('is not a local file URL. Write it with three slashes, as in file:///var/lib/tables.');
  }
}

function invalid(problem: string): PortentError {
  return new PortentError('invalid', `The location of the Iceberg tables ${problem}`);
}
