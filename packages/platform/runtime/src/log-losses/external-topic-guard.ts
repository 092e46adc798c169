import type { Fetched, LogInspector } from '@portent/bus';
import type { Database } from '@portent/database';
import type { Log } from '../log.ts';
import { advanceMarks, hasGoneBackwards, type Mark, readMarks, recordLoss } from './log-losses.ts';

/** Notices what Kafka loses of a topic that outside producers write. Its consumer group has the topic's name. */
export class ExternalTopicGuard {
  constructor(
    readonly topic: string,
    readonly inspector: LogInspector,
    readonly database: Database,
    readonly log: Log,
  ) {}

  /** `counts` says how many messages of each partition are durable. */
  noteTaken(fetched: Fetched[], counts: number[]): Promise<void> {
    const { topic } = this;
    const marks = fetched.flatMap(({ partition, messages }, index) => {
      const last = messages[counts[index] - 1];
      return last ? [{ topic, partition, shift: 0, bus_offset: last.offset, time_ms: last.timeMs ?? null }] : [];
    });
    return advanceMarks(this.database, marks);
  }

  /**
   * Counts the messages that retention deleted unread, in one partition or in all. If a partition's log has gone
   * backwards, returns its first offset, because outside producers' timestamps cannot show where the log differs.
   * Repeats count once.
   */
  async check(only?: number): Promise<number | undefined> {
    const { topic, inspector, database, log } = this;
    const marks = await readMarks(database, topic);
    const starts: Mark[] = [];
    for (const [partition, bounds] of (await inspector.bounds(topic, topic)).entries()) {
      if (only !== undefined && partition !== only) continue;
      const { low, committed } = bounds;
      const place = { topic, partition };
      const mark = marks.get(partition);
      if (mark && only !== undefined && (await hasGoneBackwards(inspector, mark, bounds))) {
        await recordLoss(database, log, { ...place, cause: 'rewound', from_offset: mark.bus_offset, messages: 0 });
        await database.query(
          'UPDATE runtime.log_marks SET bus_offset = $3, time_ms = NULL WHERE topic = $1 AND partition = $2',
          [topic, partition, low - 1],
        );
        return low;
      }
      // Messages that were deleted before Portent first saw the partition were never its input.
      const next = mark ? Math.max(mark.bus_offset + 1, committed ?? 0) : (committed ?? low);
      if (next < low)
        await recordLoss(database, log, { ...place, cause: 'deleted', from_offset: next, messages: low - next });
      starts.push({ ...place, shift: 0, bus_offset: low - 1, time_ms: null });
    }
    await advanceMarks(database, starts);
    return undefined;
  }
}
