import { PortentError } from '@portent/errors';
import type pg from 'pg';

const TRIES = 3;

async function backendOf(client: pg.Client): Promise<number> {
  return (await client.query('SELECT pg_backend_pid() AS pid')).rows[0].pid;
}

/** A pooler makes up the process id that it gives a client on connecting. */
export async function isPooled(client: pg.Client): Promise<boolean> {
  return (await backendOf(client)) !== (client as pg.Client & { processID: number }).processID;
}

/** Refuses a pooler that lends one server session to several clients, since locks, settings and prepared statements belong to a session. */
export async function checkPooling(client: pg.Client, connect: () => Promise<pg.Client>): Promise<void> {
  if (!(await isPooled(client))) return;
  const other = await connect();
  try {
    const own = await backendOf(client);
    // A transaction pooler hands out the session that was used last, or else rotates through its sessions.
    for (let tries = 0; tries < TRIES; tries++) {
      if ((await backendOf(other)) === own || (await backendOf(client)) !== own)
        throw new PortentError(
          'invalid',
          'DATABASE_URL leads to a pooler that uses transaction pooling, and Portent needs a session of its own for each ' +
            "connection. Set PgBouncer's pool_mode to session, or connect to Postgres directly.",
        );
    }
  } finally {
    await other.end();
  }
}
