// Sessions belong to the deployment and not to a process, so a replica that stops leaves no session behind to fill up
// unread. Nothing here is a lock: a broker gives a session to the last client that asks, and resends what was not
// acknowledged.
import type { Sql } from '@portent/database';
import { mqttFilterOf, mqttPatternOf, type Project } from '@portent/project';

const ALIVE = "seen_at > now() - interval '10 seconds'";

export interface Session {
  stream: string;
  number: number;
  clientId: string;
  revision: number;
  /** Newest first, like `patterns`. */
  filters: string[];
  patterns: string[];
  hasSubscribed: boolean;
}

export class Sessions {
  constructor(
    readonly sql: Sql,
    readonly prefix: string,
    /** This process. */
    readonly reader: string,
  ) {}

  /**
   * Records the sessions that a revision asks for. Sessions that still have an older revision afterwards are to be
   * ended.
   */
  async declare({ streams }: Project, revision: number): Promise<void> {
    const [{ tag }] = await this.sql.query<{ tag: string }>('SELECT tag FROM ingest.mqtt_identity');
    for (const {
      name,
      sources: { mqtt },
    } of streams.values()) {
      if (!mqtt) continue;
      const share = mqtt.sessions > 1 ? `$share/${this.#groupOf(name, tag)}/` : '';
      await this.sql.query(
        `INSERT INTO ingest.mqtt_sessions AS old (stream, number, revision, filters, patterns)
         SELECT $1, number, $3, ARRAY[$4::text], ARRAY[$5::text] FROM generate_series(1, $2::integer) number
         ON CONFLICT (stream, number) DO UPDATE SET revision = $3,
           filters = array_prepend($4::text, array_remove(old.filters, $4::text)),
           patterns = array_prepend($5::text, array_remove(old.patterns, $5::text))
         WHERE old.revision <= $3`,
        [name, mqtt.sessions, revision, share + mqttFilterOf(mqttPatternOf(mqtt)), mqttPatternOf(mqtt)],
      );
    }
  }

  /** Records a heartbeat of this process, and returns its share of the sessions. */
  async deal({ isAlone }: { isAlone: boolean }): Promise<Session[]> {
    const rows = await this.sql.query<Omit<Session, 'clientId'> & { tag: string }>(
      `SELECT stream, number, revision, filters, patterns, has_subscribed AS "hasSubscribed", tag
       FROM ingest.mqtt_sessions, ingest.mqtt_identity ORDER BY stream, number`,
    );
    if (rows.length === 0) return [];
    await this.sql.query(
      'INSERT INTO ingest.mqtt_readers (reader) VALUES ($1) ON CONFLICT (reader) DO UPDATE SET seen_at = now()',
      [this.reader],
    );
    const readers = await this.sql.query<{ reader: string }>(
      `SELECT reader FROM ingest.mqtt_readers WHERE ${ALIVE} ORDER BY joined_at, reader`,
    );
    return rows
      .filter((_, at) => isAlone || readers[at % readers.length]?.reader === this.reader)
      .map(({ tag, ...row }) => ({ ...row, clientId: `${this.#groupOf(row.stream, tag)}-${row.number}` }));
  }

  async subscribed({ stream, number }: Session): Promise<void> {
    const text = 'UPDATE ingest.mqtt_sessions SET has_subscribed = true WHERE stream = $1 AND number = $2';
    await this.sql.query(text, [stream, number]);
  }

  /** Unless a later revision has asked for it again. */
  async forget({ stream, number, revision }: Session): Promise<void> {
    const text = 'DELETE FROM ingest.mqtt_sessions WHERE stream = $1 AND number = $2 AND revision = $3';
    await this.sql.query(text, [stream, number, revision]);
  }

  /** Also forgets processes that died without leaving. */
  async leave(): Promise<void> {
    await this.sql.query(`DELETE FROM ingest.mqtt_readers WHERE reader = $1 OR NOT ${ALIVE}`, [this.reader]);
  }

  #groupOf(stream: string, tag: string): string {
    return `${this.prefix}-${stream}-${tag}`;
  }
}
