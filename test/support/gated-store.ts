import { once } from 'node:events';
import { createServer, request } from 'node:http';

/** Stands before an S3 server on loopback. It can be down, or leave one write of a key unanswered. */
export async function gatedStore(endpoint: string) {
  let trap: { key: RegExp; arrives: boolean; sprung(): void } | undefined;
  const server = createServer((incoming, answer) => {
    if (gate.isDown) return void answer.writeHead(403).end();
    const caught = incoming.method === 'PUT' && trap?.key.test(String(incoming.url)) ? trap : undefined;
    if (caught) trap = undefined;
    if (caught && !caught.arrives) return caught.sprung();
    const { method, headers } = incoming;
    const passed = request(`${endpoint}${incoming.url}`, { method, headers }, (response) => {
      if (caught) response.resume().on('end', caught.sprung);
      else response.pipe(answer.writeHead(Number(response.statusCode), response.headers));
    });
    incoming.on('error', () => passed.destroy()).pipe(passed.on('error', () => answer.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const gate = {
    url: `http://127.0.0.1:${server.address().port}`,
    isDown: false,
    /** Resolves once the writer is left waiting, with its write made or not. */
    hold: (key: RegExp, arrives: boolean) =>
      new Promise<void>((sprung) => {
        trap = { key, arrives, sprung };
      }),
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
  return gate;
}
