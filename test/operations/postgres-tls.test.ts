import { appendFileSync, chmodSync, chownSync, copyFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Database, type EmbeddedPostgres } from '@portent/database';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasOpenssl, makeCertificates } from '../support/certificates.ts';
import { startPostgres } from '../support/data-folder.ts';
import { PLANT, plantReadings, sendFlow, writeScratchFile } from '../support/plant.ts';
import { eventually, portent, Server, scratchFolder } from '../support/portent.ts';

const folder = scratchFolder();
const project = ['--project', writeScratchFile('portent.yaml', PLANT)];
let postgres: EmbeddedPostgres;
let withoutTls: string;

const urlWith = (query: string, changes = {}) => Object.assign(new URL(postgres.url), { search: query }, changes).href;

/** Whether the connection is encrypted, or why there is none. */
async function outcomeOf(url: string): Promise<string> {
  let database: Database | undefined;
  try {
    database = new Database(url);
    const [{ ssl }] = await database.query<{ ssl: boolean }>(
      'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()',
    );
    return ssl ? 'encrypted' : 'plain';
  } catch (error) {
    return error.message;
  } finally {
    await database?.close();
  }
}

describe.skipIf(!hasOpenssl)('Postgres with TLS', () => {
  let ca, otherCa, server, client;

  beforeAll(async () => {
    ({ ca, otherCa, server, client } = makeCertificates());
    postgres = await startPostgres(folder);
    withoutTls = await outcomeOf(urlWith('sslmode=require'));
    const data = join(folder, 'postgres/data');
    const { uid, gid } = statSync(data);
    for (const [name, source] of Object.entries({
      'server.crt': server.cert,
      'server.key': server.key,
      'ca.crt': ca,
    })) {
      copyFileSync(source, join(data, name));
      chmodSync(join(data, name), 0o600);
      chownSync(join(data, name), uid, gid);
    }
    appendFileSync(join(data, 'postgresql.conf'), "ssl = on\nssl_ca_file = 'ca.crt'\n");
    writeFileSync(join(data, 'pg_hba.conf'), 'hostssl template1 all all cert\nhostssl all all all scram-sha-256\n');
    const database = new Database(postgres.url);
    await database.query('SELECT pg_reload_conf()').finally(() => database.close());
    await eventually('TLS', async () => (await outcomeOf(urlWith('sslmode=require'))) === 'encrypted');
  });
  afterAll(() => postgres.stop());

  test('a server without TLS is not used in its place', () => {
    expect(withoutTls).toContain('does not support SSL connections. Turn on its ssl, or set sslmode=disable');
  });

  test('each sslmode checks what it does for psql, and each failure has its fix', async () => {
    const wrongName = { hostname: 'localhost' };
    const byCertificate = { pathname: '/template1', password: '' };
    const cases: [string, string, object?][] = [
      ['', 'If the server demands TLS, add sslmode=verify-full'],
      [`sslmode=require&sslrootcert=${otherCa}`, "give that authority's certificate in sslrootcert"],
      [`sslmode=verify-ca&sslrootcert=${ca}`, 'encrypted', wrongName],
      ['sslmode=verify-ca', "needs the authority's certificate in sslrootcert"],
      [`sslmode=verify-full&sslrootcert=${ca}`, 'encrypted'],
      [`sslmode=verify-full&sslrootcert=${ca}`, 'Connect by a name that its certificate lists', wrongName],
      [`sslrootcert=${ca}`, 'Connect by a name that its certificate lists', wrongName],
      ['sslmode=verify-full&sslrootcert=system', 'from an unknown authority'],
      ['sslmode=prefer', 'expected an sslmode of disable, require, verify-ca, verify-full'],
      [`sslrootcert=${ca}.gone`, `cannot read the sslrootcert ${ca}.gone (ENOENT)`],
      [`sslrootcert=${ca}`, 'Give one in sslcert and sslkey', byCertificate],
      [`sslrootcert=${ca}&sslcert=${client.cert}&sslkey=${client.key}`, 'encrypted', byCertificate],
    ];
    for (const [query, outcome, changes] of cases)
      expect(await outcomeOf(urlWith(query, changes)), query).toContain(outcome);
  });

  test('Portent runs over TLS with no warning, and shows no password, right or wrong', async () => {
    const { password } = new URL(postgres.url);
    const environment = { DATABASE_URL: urlWith('sslmode=require'), PORTENT_LOG_LEVEL: 'debug' };
    const running = await Server.up(project, environment);
    try {
      await sendFlow(running, plantReadings(['a'], [0, 5]));
      expect((await running.drained()).readings.accepted).toBe(6);
    } finally {
      await running.process.stop();
    }
    expect(running.process.stderr).not.toMatch(new RegExp(`warning|${password}`, 'i'));

    const DATABASE_URL = urlWith('sslmode=require', { password: `${password}x` });
    const { stderr } = await portent(['up', '--port', '0', ...project], { ...environment, DATABASE_URL });
    expect(stderr).toContain('password authentication failed');
    expect(stderr).not.toContain(password);
  });
});
