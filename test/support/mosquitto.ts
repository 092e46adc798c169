import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LOOPBACK } from '../kafka/broker.ts';
import { type Certificates, hasOpenssl } from './certificates.ts';
import { eventually, scratchFolder } from './portent.ts';
import { freePorts } from './ports.ts';
import { outputOf } from './probe.ts';

/** One that has TLS and WebSockets, and its password tool. Debian puts it in a folder that is only on root's PATH. */
export function findMosquitto(programs = ['mosquitto', '/usr/sbin/mosquitto']): string | undefined {
  if (!/Usage: mosquitto_passwd/.test(outputOf(['mosquitto_passwd']))) return undefined;
  // Mosquitto stops at the first line that it cannot use, so a build with every feature complains of the last.
  const lines = [`listener 1 ${LOOPBACK}`, 'protocol websockets', 'socket_domain ipv4', 'certfile none', 'last_line 1'];
  const folder = scratchFolder();
  const settings = join(folder, 'mosquitto.conf');
  writeFileSync(settings, `${lines.join('\n')}\n`);
  const found = programs.find((program) => {
    const output = outputOf([program, '-c', settings]);
    return output.includes('last_line') && !output.includes('not available');
  });
  rmSync(folder, { recursive: true });
  return found;
}

const MOSQUITTO = findMosquitto();
export const hasMosquitto = Boolean(MOSQUITTO) && hasOpenssl;

/** A broker that keeps its sessions on disk. Its plain port is open, and the others want the user `portent`. */
export async function startMosquitto({ ca, server }: Certificates, password: string) {
  if (!MOSQUITTO) throw new Error('There is no Mosquitto with TLS and WebSockets on the PATH.');
  const folder = scratchFolder();
  const [plain, tls, wss, mutual] = await freePorts(4);
  const [settings, passwords] = ['mosquitto.conf', 'passwords'].map((name) => join(folder, name));
  execFileSync('mosquitto_passwd', ['-b', '-c', passwords, 'portent', password]);
  const secured = [`cafile ${ca}`, `certfile ${server.cert}`, `keyfile ${server.key}`, `password_file ${passwords}`];
  const lines = [
    // Root would otherwise become a user who cannot read these files.
    ...['user root', 'per_listener_settings true', 'max_queued_messages 0', 'set_tcp_nodelay true'],
    ...['persistence true', `persistence_location ${folder}/`],
    ...[`listener ${plain} ${LOOPBACK}`, 'allow_anonymous true'],
    ...[`listener ${tls} ${LOOPBACK}`, ...secured],
    ...[`listener ${mutual} ${LOOPBACK}`, 'require_certificate true', ...secured],
    ...[`listener ${wss} ${LOOPBACK}`, 'protocol websockets', 'socket_domain ipv4', ...secured],
  ];
  writeFileSync(settings, `${lines.join('\n')}\n`);

  let child: ChildProcess;
  const broker = {
    url: `mqtt://${LOOPBACK}:${plain}`,
    tlsUrl: `mqtts://${LOOPBACK}:${tls}`,
    mutualTlsUrl: `mqtts://${LOOPBACK}:${mutual}`,
    wssUrl: `wss://${LOOPBACK}:${wss}/mqtt`,
    /** Since the last start. */
    log: '',
    async start() {
      broker.log = '';
      child = spawn(MOSQUITTO, ['-c', settings], { stdio: ['ignore', 'ignore', 'pipe'] });
      child.stderr?.on('data', (text) => {
        broker.log += text;
      });
      await eventually('Mosquitto', () => {
        if (child.exitCode !== null) throw new Error(`Mosquitto ended:\n${broker.log}`);
        return / running\n/.test(broker.log);
      });
    },
    async stop() {
      if (child.kill()) await once(child, 'close');
    },
  };
  await broker.start();
  return broker;
}
