import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { PYTHON, PYTHON_ENVIRONMENT } from './python.ts';

const BUCKET = 'portent';
/** It ends with its standard input, so that it cannot outlive a test run that is killed. */
const SERVER = `
import logging, sys
from moto.server import DomainDispatcherApplication, create_backend_app
from threading import Thread
from werkzeug.serving import make_server
logging.getLogger("werkzeug").setLevel(logging.ERROR)
# One request at a time, because moto checks If-None-Match and writes in two steps.
server = make_server("127.0.0.1", 0, DomainDispatcherApplication(create_backend_app), threaded=False)
Thread(target=server.serve_forever, daemon=True).start()
print(server.port, flush=True)
sys.stdin.read()
`;

/** Starts moto on loopback as a stand-in for S3, with one empty bucket. */
export async function startS3() {
  const env = { ...process.env, ...PYTHON_ENVIRONMENT, AWS_EC2_METADATA_DISABLED: 'true' };
  const server = spawn(String(PYTHON), ['-c', SERVER], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(server, 'exit');
  const [port] = await Promise.race([
    once(createInterface(server.stdout), 'line'),
    exited.then(() => Promise.reject(new Error('moto did not start. Install test/python/iceberg-requirements.txt.'))),
  ]);
  const endpoint = `http://127.0.0.1:${port}`;
  const created = await fetch(`${endpoint}/${BUCKET}`, { method: 'PUT' });
  if (!created.ok) throw new Error(`moto made no bucket: ${await created.text()}`);
  return {
    bucketUrl: `s3://${BUCKET}`,
    environment: {
      AWS_ENDPOINT_URL: endpoint,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'test-key',
      AWS_SECRET_ACCESS_KEY: 'test-secret',
    },
    async stop(): Promise<void> {
      server.kill();
      await exited;
    },
  };
}
