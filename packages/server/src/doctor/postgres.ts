import { EMBEDDED_LOG } from '@portent/bus';
import { type Session, type Sql, versionOf } from '@portent/database';
import type { Config } from '@portent/runtime/config';
import { formatBytes } from '@portent/text';
import { SERVICES } from '../services.ts';
import { SCHEMAS } from '../settings.ts';
import type { Notes } from './findings.ts';

const OLDEST_VERSION = 14;
/** The sizes of the connection pools. The services in `WITH_LOOK_UPS` have a second pool, for look-ups. */
const CONNECTIONS = { service: 8, lookUps: 12, process: 9 };
const WITH_LOOK_UPS = ['feature', 'online-scoring'];
const ALL_SCHEMAS = [...SCHEMAS, EMBEDDED_LOG];

interface Server {
  version: number;
  role: string;
  database: string;
  encoding: string;
  bytes: number;
  is_read_only: boolean;
  is_durable: boolean;
  may_create: boolean;
  /** How many connections each limit leaves this role, or null where there is none. */
  of_server: number;
  of_role: number | null;
  of_database: number | null;
}

export async function checkPostgres(notes: Notes, sql: Session, config: Config): Promise<void> {
  const [server] = await sql.query<Server>(
    `SELECT current_setting('server_version_num')::integer / 10000 AS version,
       quote_ident(rolname) AS role, quote_ident(datname) AS database,
       current_setting('server_encoding') AS encoding, pg_database_size(d.oid) AS bytes,
       current_setting('transaction_read_only')::boolean AS is_read_only,
       current_setting('fsync')::boolean AND current_setting('synchronous_commit') <> 'off' AS is_durable,
       has_database_privilege(d.oid, 'CREATE') AS may_create,
       current_setting('max_connections')::integer - CASE WHEN rolsuper THEN 0 ELSE
         current_setting('superuser_reserved_connections')::integer
         + coalesce(current_setting('reserved_connections', true)::integer, 0) END AS of_server,
       CASE WHEN NOT rolsuper THEN nullif(rolconnlimit, -1) END AS of_role,
       CASE WHEN NOT rolsuper THEN nullif(datconnlimit, -1) END AS of_database
     FROM pg_roles, pg_database d WHERE rolname = current_user AND datname = current_database()`,
  );
  const { version, role, database } = server;
  const disk = config.databaseUrl ? '; free space on its disk cannot be seen from here' : '';
  if (version < OLDEST_VERSION) notes.problem(`it is version ${version}. Upgrade it to ${OLDEST_VERSION} or later.`);
  else notes.ok(`version ${version}, holding ${formatBytes(server.bytes)}${disk}`);
  if (server.encoding !== 'UTF8')
    notes.problem(`its encoding is ${server.encoding}. Use a database that was created with ENCODING 'UTF8'.`);
  if (server.is_read_only)
    notes.problem('it is read-only. Name the primary in DATABASE_URL, or turn default_transaction_read_only off.');
  if (!server.is_durable) notes.warning('a crash of it can lose commits. Turn fsync and synchronous_commit on.');
  if (/[?&]application_name=/.test(config.databaseUrl ?? ''))
    notes.warning('Portent knows a frozen process by its application_name. Take that out of DATABASE_URL.');

  const needed = (config.kafkaBrokers ? SCHEMAS : ALL_SCHEMAS).map(({ name }) => name);
  const missing = await sql.query('SELECT FROM unnest($1::text[]) name WHERE to_regnamespace(name) IS NULL', [needed]);
  if (missing.length > 0 && !server.may_create)
    notes.problem(`${role} may not create schemas. Run: GRANT CREATE ON DATABASE ${database} TO ${role};`);
  if (config.databaseUrl) checkConnections(notes.about('connections'), server, config, await sql.isPooled());
}

function checkConnections(notes: Notes, server: Server, config: Config, isPooled: boolean): void {
  const ofServices = SERVICES.length * CONNECTIONS.service + WITH_LOOK_UPS.length * CONNECTIONS.lookUps;
  const [inOne, apart] = [1, SERVICES.length].map((processes) => ofServices + processes * CONNECTIONS.process);
  const [{ allowed, limit }] = [
    { allowed: server.of_server, limit: 'max_connections' },
    { allowed: server.of_role ?? Number.POSITIVE_INFINITY, limit: `the CONNECTION LIMIT of the role ${server.role}` },
    {
      allowed: server.of_database ?? Number.POSITIVE_INFINITY,
      limit: `the CONNECTION LIMIT of the database ${server.database}`,
    },
  ].sort((a, b) => a.allowed - b.allowed);
  const needs = `one process may open ${inOne}${config.kafkaBrokers ? `, and a process for each service ${apart}` : ''}`;
  const text = `Postgres allows ${allowed}; ${needs}`;
  if (allowed < inOne) notes.problem(`${text}. Raise ${limit}.`);
  else if (config.kafkaBrokers && allowed < apart) notes.warning(`${text}. Raise ${limit} before you use --only.`);
  else notes.ok(text);
  if (isPooled) notes.warning(`DATABASE_URL leads to a pooler, whose pool size cannot be seen from here; ${needs}.`);
}

/** False if this Portent cannot work on them. */
export async function checkSchemas(notes: Notes, sql: Sql): Promise<boolean> {
  // A migration alters tables, which only their owner may do.
  const closed = await sql.query<{ name: string }>(
    `SELECT nspname AS name FROM pg_namespace n WHERE nspname = ANY($1) AND NOT (
       has_schema_privilege(n.oid, 'USAGE') AND has_schema_privilege(n.oid, 'CREATE')
       AND NOT EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND NOT pg_has_role(relowner, 'USAGE'))
     ) ORDER BY 1`,
    [ALL_SCHEMAS.map(({ name }) => name)],
  );
  if (closed.length > 0) {
    const names = closed.map(({ name }) => name).join(', ');
    notes.problem(`another role owns ${names}, or tables there. Connect as that role, or GRANT it to this one.`);
    return false;
  }

  const behind: string[] = [];
  let isEmpty = true;
  for (const schema of ALL_SCHEMAS) {
    const [version, latest] = [await versionOf(sql, schema), schema.migrations.length];
    isEmpty &&= version === 0;
    if (version < latest && (version > 0 || schema !== EMBEDDED_LOG))
      behind.push(`${schema.name} from ${version} to ${latest}`);
  }
  if (isEmpty) notes.ok('there are none yet; "up" will create them');
  else if (behind.length === 0) notes.ok('all are at the versions of this Portent');
  else notes.warning(`"up" will migrate ${behind.join(', ')}, which cannot be undone. Run "portent backup" first.`);
  return true;
}
