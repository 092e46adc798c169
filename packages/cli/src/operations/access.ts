import { type ApiKey, type AuditEntry, ROUTES, type Role } from '@portent/contracts';
import { type Columns, connect, printJson, printPage, printResult, wholeList } from '@portent/terminal';
import { instant } from '../cells.ts';
import { collect, durationOrZero, limitOption, type Parent, remoteCommand, wholeNumber } from '../flags.ts';

const KEY_COLUMNS: Columns<ApiKey> = {
  ID: (key) => key.key_id,
  NAME: (key) => key.name,
  ROLES: (key) => key.roles.join(','),
  STATUS: (key) => key.status,
  RATE: (key) => key.rate,
  CREATED: (key) => instant(key.created_at),
  ENDS: (key) => instant(key.revoked_at ?? key.expires_at),
  'LAST USED': (key) => instant(key.used_at),
};

const AUDIT_COLUMNS: Columns<AuditEntry> = {
  TIME: (entry) => instant(entry.at),
  KEY: (entry) => entry.key_name,
  FROM: (entry) => entry.address,
  STATUS: (entry) => entry.status,
  REQUEST: ({ method, path, details }) =>
    `${method} ${path} ${Object.keys(details).length > 0 ? JSON.stringify(details) : ''}`,
  CHANGES: ({ changes }) => changes.join('; ') || null,
};

export function addKeys(program: Parent): void {
  const keys = program.command('keys').description('Make, list and revoke API keys');

  remoteCommand(keys, 'list', 'List the active keys (the default)', true)
    .option('--ended', 'also revoked and expired ones')
    .action(async ({ url, json, ended }) => {
      const page = await wholeList(connect(url).list(ROUTES.listKeys, { query: { ended } }));
      printPage(page, json, KEY_COLUMNS, 'No keys. "portent keys create NAME --role ROLE" makes one.');
    });

  remoteCommand(keys, 'create <name>', 'Make a key for a person or a program, and print it once')
    .requiredOption('--role <role>', 'ingest, viewer, operator, publisher or admin; repeat it for several', collect)
    .option('--for <duration>', 'how long it lasts, such as 90d (default: until it is revoked)', durationOrZero)
    .option('--rate <requests>', 'the most requests in a second (default: 10000)', wholeNumber(1, 1_000_000))
    .action(async (name, { url, json, role, for: expires_in, rate }) => {
      const client = connect(url);
      const roles = role.flatMap((list) => list.split(',')).map((one) => one.trim().toLowerCase() as Role);
      const { key_required } = await client.call(ROUTES.getIdentity);
      const made = await client.call(ROUTES.createKey, { body: { name, roles, expires_in, rate } });
      if (json) return printJson(made);
      console.log(made.key);
      console.error(
        `This is the key of ${made.name}, as ${made.roles.join(' and ')}. Keep it now: Portent stores only its hash.`,
      );
      if (!key_required)
        console.error(
          'This Portent is on loopback, and also answers without a key. With --host or PORTENT_API_KEY it does not.',
        );
    });

  remoteCommand(keys, 'revoke <name-or-id>', 'End a key now').action(async (key, { url, json }) => {
    // Whoever has found a leaked key has the whole of it, which must not go into an address.
    const params = { key: /^portent_([0-9a-f]{12})_/.exec(key)?.[1] ?? key };
    const revoked = await connect(url).call(ROUTES.revokeKey, { params });
    printResult(revoked, json, `The key of ${revoked.name} is revoked.`);
  });
}

export function addAudit(program: Parent): void {
  remoteCommand(program, 'audit', 'List who changed what, and refused requests')
    .option('--key <name-or-id>', 'only those of this key')
    .option('--path <text>', 'only those whose path holds this, such as the name of a model')
    .option('--refused', 'only those refused for their key or role')
    .option('--from <time>', 'from this time on, in UTC unless it has an offset')
    .option('--to <time>', 'before this time')
    .addOption(limitOption())
    .action(async ({ url, json, ...query }) =>
      printPage(await connect(url).call(ROUTES.listAudit, { query }), json, AUDIT_COLUMNS, 'No entries.'),
    );
}
