import { writeCsv } from '@portent/files';
import { type ExtrusionStep, type LabResult, type LineReading, simulateExtrusion } from '@portent/simulator';
import { isoTime } from '@portent/time';

const READING_COLUMNS = ['line_id', 'time', 'line_speed', 'screw_speed', 'melt_temperature', 'melt_pressure'] as const;
const LAB_COLUMNS = ['line_id', 'sampled_at', 'reported_at', 'diameter'] as const;

/** Hands out the simulated lines' readings, and the lab's results when they are reported. */
export class ExtrusionPlant {
  readonly #steps: Generator<ExtrusionStep>;
  #next: ExtrusionStep;
  #inLab: LabResult[] = [];

  constructor(seed: number, startMs: number) {
    this.#steps = simulateExtrusion({ seed, startMs });
    this.#next = this.#steps.next().value;
  }

  *readingsBefore(endMs: number): Generator<LineReading> {
    for (const end = isoTime(endMs); this.#next.reading.time < end; this.#next = this.#steps.next().value) {
      if (this.#next.result) this.#inLab.push(this.#next.result);
      yield this.#next.reading;
    }
  }

  /** The lab results for the readings that have been generated so far. */
  resultsBefore(endMs: number): LabResult[] {
    const end = isoTime(endMs);
    return this.#inLab.splice(0, this.#inLab.findLastIndex(({ reported_at }) => reported_at < end) + 1);
  }

  writeReadings(path: string, endMs: number): number {
    return writeCsv(path, READING_COLUMNS, this.readingsBefore(endMs));
  }

  writeResults(path: string, endMs: number): number {
    return writeCsv(path, LAB_COLUMNS, this.resultsBefore(endMs));
  }
}
