import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DataFile } from '../manifests/manifest.ts';
import { DATA } from '../manifests/manifest-list.ts';
import type { Field } from '../metadata/schema.ts';
import type { DayPartition } from '../metadata/table-metadata.ts';
import type { Draft } from '../storage/draft.ts';
import { ParquetFile } from './parquet-file.ts';
import { bytesHeldBy, type Cells } from './rows.ts';

const MIB = 2 ** 20;
const DAY_MS = 86_400_000;
const DAY_MICROS = BigInt(DAY_MS) * 1000n;
const ROWS_BETWEEN_TURNS = 1000;

export const FILE_LIMITS = {
  /**
   * The size of a row group in memory. A group is encoded without yielding, so this also bounds the event loop's delay.
   */
  groupBytes: 4 * MIB,
  /** The total size of rows, over all days, that are in no group yet. */
  waitingBytes: 32 * MIB,
  fileBytes: 32 * MIB,
  /** The total size of the unfinished files of all days. */
  openBytes: 64 * MIB,
};

interface Day {
  number: number | null;
  waiting: Cells[];
  waitingBytes: number;
  file?: ParquetFile;
}

/** Sorts rows into Parquet files by UTC day. When memory runs short, the days that hold the most are written first. */
export class DayFiles {
  readonly #days = new Map<number | null, Day>();
  readonly #written: DataFile[] = [];
  readonly #timeAt: number;
  #waitingBytes = 0;
  #openBytes = 0;
  #rows = 0;

  constructor(
    private readonly draft: Draft,
    private readonly fields: Field[],
    private readonly partition: DayPartition,
    private readonly signal?: AbortSignal,
    private readonly limits = FILE_LIMITS,
  ) {
    this.#timeAt = fields.findIndex(({ id }) => id === partition.field['source-id']);
  }

  async add<Item>(rows: Item[], convert: (row: Item) => Cells): Promise<void> {
    for (const row of rows) {
      const cells = convert(row);
      const day = this.#dayOf(cells[this.#timeAt] as bigint | null);
      const bytes = bytesHeldBy(cells);
      day.waiting.push(cells);
      day.waitingBytes += bytes;
      this.#waitingBytes += bytes;
      if (day.waitingBytes >= this.limits.groupBytes) await this.#encode(day);
      if (this.#waitingBytes > this.limits.waitingBytes || this.#openBytes > this.limits.openBytes)
        await this.#relieve();
      if (++this.#rows % ROWS_BETWEEN_TURNS === 0) await this.#pause();
    }
  }

  async finish(): Promise<DataFile[]> {
    for (const day of this.#days.values()) {
      await this.#encode(day);
      await this.#store(day);
    }
    return this.#written;
  }

  #dayOf(micros: bigint | null): Day {
    // Division rounds towards zero, and the days before 1970 must round down.
    const number = micros === null ? null : Number(micros / DAY_MICROS) - Number(micros % DAY_MICROS < 0n);
    const day = this.#days.get(number) ?? { number, waiting: [], waitingBytes: 0 };
    this.#days.set(number, day);
    return day;
  }

  /** Frees half of each allowance, so that this is seldom needed. */
  async #relieve(): Promise<void> {
    const days = [...this.#days.values()];
    for (const day of days.sort((a, b) => b.waitingBytes - a.waitingBytes)) {
      if (this.#waitingBytes > this.limits.waitingBytes / 2) await this.#encode(day);
    }
    if (this.#openBytes <= this.limits.openBytes) return;
    for (const day of days.sort((a, b) => (b.file?.heldBytes ?? 0) - (a.file?.heldBytes ?? 0))) {
      if (this.#openBytes > this.limits.openBytes / 2) await this.#store(day);
    }
  }

  async #encode(day: Day): Promise<void> {
    if (day.waiting.length === 0) return;
    day.file ??= new ParquetFile(this.fields);
    const before = day.file.heldBytes;
    day.file.addGroup(day.waiting);
    this.#openBytes += day.file.heldBytes - before;
    this.#waitingBytes -= day.waitingBytes;
    day.waiting = [];
    day.waitingBytes = 0;
    if (day.file.heldBytes >= this.limits.fileBytes) await this.#store(day);
    await this.#pause();
  }

  async #store(day: Day): Promise<void> {
    const { file, number } = day;
    if (!file) return;
    day.file = undefined;
    this.#openBytes -= file.heldBytes;
    const { bytes, metrics } = file.finish();
    const { name } = this.partition.field;
    const date = number === null ? 'null' : new Date(number * DAY_MS).toISOString().split('T')[0];
    this.#written.push({
      content: DATA,
      file_path: await this.draft.write(`data/${name.replace(/\W/g, '_')}=${date}/${randomUUID()}.parquet`, bytes),
      file_format: 'PARQUET',
      partition: { [name]: number },
      record_count: file.rows,
      file_size_in_bytes: bytes.length,
      ...metrics,
    });
  }

  async #pause(): Promise<void> {
    await nextTurn();
    this.signal?.throwIfAborted();
  }
}
