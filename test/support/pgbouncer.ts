import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, scratchFolder } from './portent.ts';
import { freePorts } from './ports.ts';
import { outputOf } from './probe.ts';

export const PGBOUNCER = ['pgbouncer', '/usr/sbin/pgbouncer'].find((program) =>
  /^PgBouncer/.test(outputOf([program, '--version'])),
);

/** In front of one database, with a pool of each mode under that mode's name. */
export async function startPgBouncer(target: string) {
  const { hostname, port, username, password, pathname } = new URL(target);
  const [ownPort] = await freePorts(1);
  const folder = scratchFolder();
  const settings = join(folder, 'pgbouncer.ini');
  const server = `host=${hostname} port=${port} dbname=${pathname.slice(1)} user=${username} password=${password}`;
  const lines = [
    ...['[databases]', ...['session', 'transaction'].map((mode) => `${mode} = ${server} pool_mode=${mode}`)],
    ...['[pgbouncer]', 'listen_addr = 127.0.0.1', `listen_port = ${ownPort}`, 'unix_socket_dir =', 'auth_type = any'],
    ...['default_pool_size = 90', 'max_client_conn = 200'],
  ];
  writeFileSync(settings, `${lines.join('\n')}\n`);
  // It will not run as root, and the user that it becomes must read its settings.
  chmodSync(folder, 0o755);
  const child = spawn(PGBOUNCER, [...(process.getuid() === 0 ? ['-u', 'nobody'] : []), settings]);
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  await eventually('PgBouncer', () => {
    if (child.exitCode !== null) throw new Error(`PgBouncer ended:\n${log}`);
    return log.includes('process up');
  });
  return {
    urlOf: (mode: 'session' | 'transaction') => `postgres://${username}@127.0.0.1:${ownPort}/${mode}`,
    async stop() {
      if (child.kill('SIGKILL')) await once(child, 'close');
    },
  };
}
