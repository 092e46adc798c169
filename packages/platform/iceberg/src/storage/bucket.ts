import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import { codeOf, PortentError } from '@portent/errors';
import { bucketSettings, type Environment } from './bucket-settings.ts';
import type { Store, StoredFile } from './store.ts';

/** The time limit of a request, including its retries and its body. */
const REQUEST_TIMEOUT_MS = 120_000;
const PROBE_KEY = '.conditional-write-check';

export async function openBucket(
  name: string,
  path: string,
  environment: Environment,
  timeoutMs = REQUEST_TIMEOUT_MS,
): Promise<Store> {
  // The SDK is pinned to a release for Node 20, so its notice about later releases is not for operators.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const bucket = new Bucket(new S3Client(bucketSettings(environment)), name, path && `${path}/`, timeoutMs);
  // A wrong bucket or key shows at the start.
  for await (const _ of bucket.list(PROBE_KEY)) break;
  return bucket;
}

class Bucket implements Store {
  readonly url: string;
  #honoursConditions = false;

  constructor(
    private readonly client: S3Client,
    private readonly name: string,
    private readonly prefix: string,
    private readonly timeoutMs: number,
  ) {
    this.url = `s3://${name}/${prefix}`.slice(0, -1);
  }

  read(key: string): Promise<Buffer | undefined> {
    return this.#request('read', key, 404, async (options) => {
      const { Body } = await this.client.send(new GetObjectCommand(this.#at(key)), options);
      return Buffer.from((await Body?.transformToByteArray()) ?? []);
    });
  }

  async fingerprint(key: string): Promise<string | undefined> {
    const command = new HeadObjectCommand(this.#at(key));
    const head = await this.#request('read', key, 404, (options) => this.client.send(command, options));
    return head && `${head.ETag} ${head.LastModified?.getTime()}`;
  }

  async write(key: string, bytes: Uint8Array): Promise<void> {
    const command = new PutObjectCommand({ ...this.#at(key), Body: bytes });
    await this.#request('write', key, undefined, (options) => this.client.send(command, options));
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    const probe = () => this.#putIfAbsent(PROBE_KEY, Buffer.from('Portent checks with this that commits are safe.\n'));
    this.#honoursConditions ||= !((await probe()) && (await probe()));
    if (!this.#honoursConditions) throw noConditionalWrites(this.url);
    return this.#putIfAbsent(key, bytes);
  }

  async *list(prefix: string): AsyncIterable<StoredFile> {
    let token: string | undefined;
    do {
      const query = { Bucket: this.name, Prefix: this.prefix + prefix, ContinuationToken: token };
      const command = new ListObjectsV2Command(query);
      const page = await this.#request('list', '', undefined, (options) => this.client.send(command, options));
      for (const { Key = '', LastModified } of page?.Contents ?? []) {
        yield { key: Key.slice(this.prefix.length), modifiedMs: LastModified?.getTime() ?? Number.POSITIVE_INFINITY };
      }
      token = page?.NextContinuationToken;
    } while (token);
  }

  async remove(key: string): Promise<void> {
    const command = new DeleteObjectCommand(this.#at(key));
    await this.#request('remove', key, 404, (options) => this.client.send(command, options));
  }

  async #putIfAbsent(key: string, bytes: Uint8Array): Promise<boolean> {
    const command = new PutObjectCommand({ ...this.#at(key), Body: bytes, IfNoneMatch: '*' });
    return (await this.#request('create', key, 412, (options) => this.client.send(command, options))) !== undefined;
  }

  #at(key: string) {
    return { Bucket: this.name, Key: this.prefix + key };
  }

  /** Returns undefined for the one HTTP status that the caller expects as an answer. */
  async #request<Result>(
    action: string,
    key: string,
    tolerated: number | undefined,
    send: (options: { abortSignal: AbortSignal }) => Promise<Result>,
  ): Promise<Result | undefined> {
    const abortSignal = AbortSignal.timeout(this.timeoutMs);
    try {
      return await send({ abortSignal });
    } catch (error) {
      const { name, $metadata } = error as Partial<S3ServiceException>;
      const status = $metadata?.httpStatusCode;
      if (status !== undefined && status === tolerated && name !== 'NoSuchBucket') return undefined;
      if (status === 501 && action === 'create') throw noConditionalWrites(this.url);
      // The server's own text is left out, as it may repeat a key or a token.
      const cause = abortSignal.aborted ? 'no answer in time' : [status, codeOf(error) ?? name].join(' ').trim();
      throw failure(`Cannot ${action} ${this.url}/${key} (${cause}).`, status, name);
    }
  }
}

function failure(what: string, status?: number, name?: string): PortentError {
  if (name === 'NoSuchBucket') return new PortentError('invalid', `${what} Create the bucket, or correct its name.`);
  if (status === 401 || status === 403 || name === 'CredentialsProviderError') {
    const fix = 'Check the AWS keys, and that they may list, read, write and delete there.';
    return new PortentError('forbidden', `${what} ${fix}`);
  }
  return new PortentError('unavailable', `${what} Check the server, AWS_ENDPOINT_URL and AWS_REGION.`);
}

function noConditionalWrites(url: string): PortentError {
  return new PortentError(
    'unsupported',
    `The server of ${url} does not honour If-None-Match, so commits could overwrite each other. Use one with conditional writes, or a folder.`,
  );
}
