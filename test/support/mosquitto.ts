import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LOOPBACK } from '../kafka/broker.ts';
import type { Certificates } from './certificates.ts';
import { eventually, scratchFolder } from './portent.ts';
import { freePorts } from './ports.ts';

/** Debian puts it in a folder that is only on root's PATH. */
const MOSQUITTO = ['mosquitto', '/usr/sbin/mosquitto'].find((program) => !spawnSync(program, ['-h']).error);
export const hasMosquitto = Boolean(MOSQUITTO || process.env.PORTENT_TEST_ALL);

/** A broker that keeps its sessions on disk. Its plain port is open, and the others want the user `portent`. */
export async function startMosquitto({ ca, server }: Certificates, password: string) {
  if (!MOSQUITTO) throw new Error('PORTENT_TEST_ALL is set, but mosquitto is not installed');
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
