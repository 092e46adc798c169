import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** Stands between Portent and a server of the test, and can make that look slow or dead. */
export async function startProxy(target: string) {
  const { hostname, port } = new URL(target);
  const sockets = new Set<Socket>();
  let state: 'open' | 'frozen' | 'dead' = 'open';
  const server = createServer((near) => {
    if (state === 'dead') return void near.destroy();
    const far = connect(Number(port), hostname);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from
        .on('data', (bytes) => to.write(bytes))
        .on('error', () => {})
        .on('close', () => sockets.delete(from) && to.destroy());
      if (state === 'frozen') from.pause();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = Object.assign(new URL(target), { port: (server.address() as AddressInfo).port }).href;
  function become(next: typeof state): void {
    state = next;
    for (const socket of sockets) socket[({ open: 'resume', frozen: 'pause', dead: 'destroy' } as const)[next]]();
  }
  return {
    url,
    become,
    /** As in a failover: the connections that exist stay open and carry nothing more, and new ones work. */
    abandon() {
      for (const socket of sockets) socket.removeAllListeners('data').removeAllListeners('close').resume();
    },
    close() {
      become('dead');
      server.close();
    },
  };
}
