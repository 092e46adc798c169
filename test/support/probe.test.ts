import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { findCompose, findHelm, findPromtool } from '../deploy/tools.ts';
import { findChromium } from './browser.ts';
import { canMakeCertificates } from './certificates.ts';
import { kcatHasCodecs } from './kcat.ts';
import { findMosquitto } from './mosquitto.ts';
import { scratchFolder } from './portent.ts';
import { findAlertmanager } from './receivers.ts';

afterEach(() => vi.unstubAllEnvs());

// Each stand-in exits with 0, as Docker does for `docker compose version --help` when it has no such plugin.
test.skipIf(process.platform === 'win32').each([
  ['docker', 'Usage:  docker [OPTIONS] COMMAND', findCompose],
  ['docker-compose', 'docker-compose version 1.25.0', findCompose],
  ['helm', 'Usage: helm lint PATH [flags]', findHelm],
  ['promtool', 'usage: promtool [<flags>] <command>', findPromtool],
  ['chromium-browser', 'This command needs the chromium snap.', findChromium],
  ['openssl', 'usage: req [-addext ext] [-config file]', canMakeCertificates],
  ['kcat', 'Version 1.7.1 (librdkafka 2.0.2 builtin.features=gzip,snappy,lz4)', kcatHasCodecs],
  ['mosquitto', 'Error: Websockets support not available.', () => findMosquitto(['mosquitto'])],
  ['alertmanager', 'Another program of this name', findAlertmanager],
])('a %s that cannot do what the tests need counts as absent', (name, output, find) => {
  const folder = scratchFolder();
  for (const [program, text] of [
    [name, output],
    ['mosquitto_passwd', 'Usage: mosquitto_passwd'],
  ])
    writeFileSync(join(folder, program), `#!/bin/sh\necho '${text}'\n`, { mode: 0o755 });
  vi.stubEnv('PATH', folder);
  expect(find()).toBeFalsy();
});
