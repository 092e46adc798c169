import { unescape as percentDecoded } from 'node:querystring';
import { messageOf, PortentError } from '@portent/errors';
import { fetchOutside } from '@portent/runtime';
import { plainText } from '@portent/text';
import { z } from 'zod';

const DEFAULT_TIMEOUT_S = 120;
const MAX_JSON_BYTES = 16 * 1024 * 1024;

const Refusal = z.object({ error_code: z.string(), message: z.string() });

type Environment = Record<string, string | undefined>;

/** An MLflow server, reached as MLflow's own client would from the same environment variables. */
export class MlflowServer {
  /** The address without credentials, so that it can be shown and stored. */
  readonly address: string;
  readonly #headers = new Headers();
  readonly #timeoutMs: number;

  /** Of the `variables`, the first that is set gives the address. */
  constructor(environment: Environment, variables: string[]) {
    const variable = variables.find((name) => environment[name]) ?? 'MLFLOW_TRACKING_URI';
    const text = environment[variable] ?? '';
    if (!/^https?:\/\//.test(text) || !URL.canParse(text)) {
      throw new PortentError(
        'invalid',
        `Set ${variable} to the address of an MLflow server, such as http://127.0.0.1:5000. "mlflow server" serves a local store.`,
      );
    }
    const url = new URL(text);
    this.address = url.origin + url.pathname.replace(/\/$/, '');
    const user = environment.MLFLOW_TRACKING_USERNAME || percentDecoded(url.username);
    const password = environment.MLFLOW_TRACKING_PASSWORD || percentDecoded(url.password);
    if (user && password) this.#set('authorization', `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`);
    else if (environment.MLFLOW_TRACKING_TOKEN)
      this.#set('authorization', `Bearer ${environment.MLFLOW_TRACKING_TOKEN}`);
    if (environment.MLFLOW_WORKSPACE) this.#set('x-mlflow-workspace', environment.MLFLOW_WORKSPACE);
    const timeoutS = Number.parseInt(environment.MLFLOW_HTTP_REQUEST_TIMEOUT ?? '', 10);
    this.#timeoutMs = 1000 * (timeoutS > 0 ? timeoutS : DEFAULT_TIMEOUT_S);
  }

  /** A call of the REST API. */
  async ask<Schema extends z.ZodType>(
    path: string,
    query: Record<string, string>,
    schema: Schema,
  ): Promise<z.output<Schema>> {
    const body = await this.get(`/api/2.0/mlflow/${path}`, query, MAX_JSON_BYTES);
    const parsed = schema.safeParse(body && jsonIn(body));
    if (parsed.success) return parsed.data;
    throw this.#stranger(200);
  }

  /** Undefined when the answer is longer than `maxBytes`. */
  async get(path: string, query: Record<string, string>, maxBytes: number): Promise<Buffer | undefined> {
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(new Error(`silent for ${this.#timeoutMs / 1000} s`)), this.#timeoutMs);
    let response: Response;
    const chunks: Uint8Array[] = [];
    try {
      const url = `${this.address}${path}?${new URLSearchParams(query)}`;
      response = await fetchOutside(url, { headers: [...this.#headers], signal: silence.signal });
      let bytes = 0;
      for await (const chunk of response.body ?? []) {
        timer.refresh();
        bytes += chunk.length;
        if (bytes > maxBytes) return undefined;
        chunks.push(chunk);
      }
    } catch (error) {
      const cause = messageOf((error as Error).cause ?? error);
      const hint = /certificate/i.test(cause) ? ' NODE_EXTRA_CA_CERTS names a file of certificates to trust.' : '';
      throw new PortentError('unavailable', `Cannot reach MLflow at ${this.address} (${cause}).${hint}`);
    } finally {
      clearTimeout(timer);
    }
    if (response.ok) return Buffer.concat(chunks);
    throw this.#refusal(response.status, Buffer.concat(chunks));
  }

  #refusal(status: number, body: Buffer): PortentError {
    if (status === 401 || status === 403) {
      return new PortentError(
        'unauthorized',
        `MLflow at ${this.address} refused access (${status}). Check MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN.`,
      );
    }
    const { data } = Refusal.safeParse(jsonIn(body));
    if (!data) return this.#stranger(status);
    const kind = status === 404 ? 'not-found' : status < 500 ? 'invalid' : 'unavailable';
    return new PortentError(kind, `MLflow at ${this.address} says: ${plainText(data.message.slice(0, 500))}`);
  }

  #stranger(status: number): PortentError {
    return new PortentError('unavailable', `${this.address} answered ${status}, and not as MLflow does.`);
  }

  #set(header: string, value: string): void {
    // `Headers` would put the value, a secret, in its own error.
    if (/[^ -~]/.test(value.trim()))
      throw new PortentError('invalid', 'MLFLOW_TRACKING_TOKEN and MLFLOW_WORKSPACE must each be one line of ASCII.');
    this.#headers.set(header, value.trim());
  }
}

function jsonIn(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}
