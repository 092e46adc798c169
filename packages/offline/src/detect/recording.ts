import { basename, dirname, resolve, sep } from 'node:path';
import type { Extent } from '@portent/detectors';
import { PortentError } from '@portent/errors';
import {
  ExternalSort,
  type FailureHints,
  openReadings,
  type ReadingFile,
  type ReadOptions,
  type Sensor,
  withSurveyProgress,
} from '@portent/files';
import type { Progress } from '@portent/terminal';
import { formatCount } from '@portent/text';

/** The cells of a row in the sort. */
const [FILE, VALUES] = [0, 1];

export interface Entity extends Extent {
  id: string;
  /** The sensors of all the files that it appears in. */
  sensors: Sensor[];
}

/** Takes one entity's rows in time order. `values` follows the entity's sensors, and is reused between calls. */
export interface EntityReader {
  row(timeMs: number, values: Float64Array): void;
  end(): void;
}

interface Appearances {
  id: string;
  number: number;
  files: number[];
  lastMs: number;
  rows: number;
  earliestMs: number;
  latestMs: number;
}

/** The readings of some files, whatever their order there, replayed one entity at a time in time order. */
export class Recording {
  readonly notes: string[] = [];
  rowCount = 0;
  private readonly entities = new Map<string, Appearances>();
  /** By entity and time. The payload is a row: the number of the file, and then its values. */
  private readonly sorter = new ExternalSort();
  private readonly row: Float64Array;

  private constructor(private readonly files: ReadingFile[]) {
    this.row = new Float64Array(VALUES + files.reduce((most, { sensors }) => Math.max(most, sensors.length), 0));
  }

  /** Reads every file to its end. The caller must `close` the result. */
  static async read(given: string[], options: ReadOptions, progress: Progress): Promise<Recording> {
    const paths = [...new Map(given.map((path) => [resolve(path), path])).values()];
    const files: ReadingFile[] = [];
    for (const path of paths) files.push(await openReadings(path, withSurveyProgress(options, path, progress)));
    const recording = new Recording(files);
    try {
      for (const [number, path] of paths.entries()) {
        await recording.take(number, path, options.entityId ?? distinctName(path, paths), progress);
      }
      return recording;
    } catch (error) {
      recording.close();
      throw error;
    }
  }

  /** How a log of failures should be read to fit these readings. */
  failureHints(): FailureHints {
    const [{ timezone, counter }] = this.files;
    return { idColumns: this.files.flatMap(({ entityColumn }) => entityColumn ?? []), timezone, counter };
  }

  /** The sensors of every file. */
  sensors(): Sensor[] {
    return this.files.flatMap(({ sensors }) => sensors);
  }

  /** The zone of the first file's times, if they carry none. */
  get timezone(): string | undefined {
    return this.files[0].timezone;
  }

  entityIds(): string[] {
    return [...this.entities.keys()];
  }

  replay(begin: (entity: Entity) => EntityReader): void {
    const entities = [...this.entities.values()];
    let current: Appearances | undefined;
    let reader: EntityReader | undefined;
    let values = new Float64Array(0);
    let channelsByFile: number[][] = [];
    for (const { key: entityNumber, tieKey: timeMs, cells, payloadAt: at } of this.sorter.sorted()) {
      if (!reader || current !== entities[entityNumber]) {
        reader?.end();
        current = entities[entityNumber];
        const all = current.files.flatMap((file) => this.files[file].sensors);
        const sensors = [...new Map(all.map((sensor) => [sensor.name, sensor])).values()];
        const names = sensors.map(({ name }) => name);
        channelsByFile = [];
        for (const file of current.files)
          channelsByFile[file] = this.files[file].sensors.map(({ name }) => names.indexOf(name));
        values = new Float64Array(sensors.length);
        reader = begin({ id: current.id, sensors, rows: current.rows, spanMs: current.latestMs - current.earliestMs });
      }
      const channels = channelsByFile[cells[at + FILE]];
      if (channels.length < values.length) values.fill(Number.NaN);
      for (let column = 0; column < channels.length; column++) values[channels[column]] = cells[at + VALUES + column];
      reader.row(timeMs, values);
    }
    reader?.end();
  }

  close(): void {
    this.sorter.close();
  }

  private async take(number: number, path: string, name: string, progress: Progress): Promise<void> {
    const file = this.files[number];
    const width = file.sensors.length;
    if (width === 0) throw new PortentError('invalid', `${path} has no column of numbers to look at.`);
    const { row } = this;
    const payload = new Uint8Array(row.buffer);
    const ownName = stem(path);
    const rowsBefore = this.rowCount;
    let stepsBack = 0;
    row[FILE] = number;
    for await (const { entityIds, times, values, progress: fraction } of file.batches()) {
      for (let index = 0; index < times.length; index++) {
        const id = entityIds[index];
        const entity = this.appearances(id === ownName ? name : id);
        if (entity.files.at(-1) !== number) entity.files.push(number);
        else if (times[index] < entity.lastMs) stepsBack++;
        entity.lastMs = times[index];
        entity.rows++;
        entity.earliestMs = Math.min(entity.earliestMs, times[index]);
        entity.latestMs = Math.max(entity.latestMs, times[index]);
        for (let column = 0; column < width; column++) row[VALUES + column] = values[index * width + column];
        this.sorter.add(entity.number, times[index], payload);
      }
      this.rowCount += times.length;
      progress.update(`Reading ${path}`, fraction);
    }
    if (this.rowCount === rowsBefore) throw new PortentError('invalid', `${path} has no readings.`);

    const notes = [...file.notes];
    if (stepsBack > 0)
      notes.push(`Put the readings in time order: ${formatCount(stepsBack, 'was', 'were')} older than the one before.`);
    for (const note of notes) this.notes.push(this.files.length > 1 ? `${path}: ${note}` : note);
  }

  private appearances(id: string): Appearances {
    let entity = this.entities.get(id);
    if (!entity) {
      entity = {
        id,
        number: this.entities.size,
        files: [],
        lastMs: 0,
        rows: 0,
        earliestMs: Infinity,
        latestMs: -Infinity,
      };
      this.entities.set(id, entity);
    }
    return entity;
  }
}

/**
 * Files with the same name in different folders are different entities, so each name includes enough folders to be
 * unique.
 */
function distinctName(path: string, paths: string[]): string {
  const parts = (of: string) => [...dirname(resolve(of)).split(sep), stem(of)];
  const own = parts(path);
  const namesakes = paths.filter((other) => other !== path && stem(other) === stem(path)).map(parts);
  for (let depth = 1; depth <= own.length; depth++) {
    const name = own.slice(-depth).join('/');
    if (namesakes.every((other) => other.slice(-depth).join('/') !== name)) return name;
  }
  return basename(path);
}

function stem(path: string): string {
  return basename(path).replace(/(\.[^.]+)?(\.gz)?$/i, '');
}
