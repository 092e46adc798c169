// What a real server does not do on request. The tests against one are in test/mlflow.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { importFromMlflow } from './import.ts';

async function serve(answer) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const failureOf = (environment, reference = 'models:/net/1') =>
  importFromMlflow(reference, environment, () => {}).catch((error) => error.message);

test("credentials come from MLflow's variables or the address, and are never shown", async () => {
  const seen = [];
  const url = await serve(({ url: path, headers }, response) => {
    seen.push([path.split('/api')[0], headers.authorization, headers['x-mlflow-workspace']]);
    response.writeHead(401).end();
  });
  const messages = [
    await failureOf({
      MLFLOW_TRACKING_URI: `${url}/prefix/`,
      MLFLOW_TRACKING_TOKEN: 'secret',
      MLFLOW_WORKSPACE: 'plant',
    }),
    await failureOf({ MLFLOW_REGISTRY_URI: url, MLFLOW_TRACKING_USERNAME: 'me', MLFLOW_TRACKING_PASSWORD: 'secret' }),
    await failureOf({ MLFLOW_TRACKING_URI: url.replace('//', '//me:secret%40@') }),
  ];
  expect(seen).toEqual([
    ['/prefix', 'Bearer secret', 'plant'],
    ['', `Basic ${btoa('me:secret')}`, undefined],
    ['', `Basic ${btoa('me:secret@')}`, undefined],
  ]);
  for (const message of messages) expect(message).toContain('refused access (401)');
  expect(messages.join()).not.toContain('secret');
});

test('a missing address, a wrong reference, a stranger, silence and an unfinished version each name their cause', async () => {
  const answering = async (body) => ({ MLFLOW_TRACKING_URI: await serve((_, response) => response.end(body)) });
  expect(await failureOf({})).toContain('Set MLFLOW_TRACKING_URI');
  expect(await failureOf({}, 'models:/net/Production')).toContain('Expected models:/NAME/VERSION');
  expect(await failureOf(await answering('<h1>Sign in</h1>'))).toContain('not as MLflow does');
  const pending = { model_version: { name: 'net', version: '1', status: 'PENDING_REGISTRATION' } };
  expect(await failureOf(await answering(JSON.stringify(pending)))).toContain('Only a READY version');
  const silent = { MLFLOW_TRACKING_URI: await serve(() => {}), MLFLOW_HTTP_REQUEST_TIMEOUT: '1' };
  expect(await failureOf(silent)).toContain('silent for 1 s');
});
