// Passes over readings, each of which fills in one field that depends on a model.
import type { Formula } from '@portent/expressions';
import { type Frame, setValue } from '@portent/frames';
import type { ReadingInput, SoftSensor } from '@portent/project';
import type { ReadingCursor } from '../state/reading-cursor.ts';
import { addValue, windowOf } from './sensor-window.ts';

/** Bounds the memory of windows that wait for their model. */
const CELLS_IN_ONE_BATCH = 1_000_000;

/** For each window of `[metrics × steps]` values in row-major order, the sensor's value, or NaN. */
export type Predict = (sensor: SoftSensor, windows: Float64Array[]) => Promise<number[]>;

export interface Place {
  frame: Frame;
  row: number;
}

export interface Pass {
  cursor: ReadingCursor;
  fill(places: Place[], predict: Predict): Promise<void>;
}

export function formulaPass(cursor: ReadingCursor, field: number, formula: Formula<ReadingInput>): Pass {
  const evaluate = cursor.bind(formula);
  return {
    cursor,
    async fill(places) {
      for (const { frame, row } of places) {
        cursor.moveTo(frame, row);
        setValue(frame, row, field, evaluate());
        cursor.remember();
      }
    },
  };
}

/** A reading gets a value if it is its entity's newest, brings one of the inputs, and its window can be filled. */
export function sensorPass(cursor: ReadingCursor, field: number, sensor: SoftSensor): Pass {
  const { metrics, steps } = sensor;
  const tracks = metrics.map((_, index) => cursor.memory.declareLists<number>(`metric ${index}`, []));
  const isWanted = sensor.where?.bind((input) => cursor.bindInput(input));

  function windowAt({ frame, row }: Place): Float64Array | undefined {
    let hasNews = false;
    for (const [index, metric] of metrics.entries()) {
      const value = frame.values[row * frame.layout.length + metric.field];
      if (Number.isNaN(value)) continue;
      addValue(sensor, tracks[index].own(cursor.slot), metric.shiftMs, cursor.timeMs, value);
      hasNews = true;
    }
    if (!hasNews || cursor.elapsedMs < 0 || (isWanted && isWanted(undefined) !== 1)) return undefined;
    return windowOf(sensor, (index) => tracks[index].peek(cursor.slot), cursor.timeMs);
  }

  return {
    cursor,
    async fill(places, predict) {
      const size = Math.ceil(CELLS_IN_ONE_BATCH / (metrics.length * steps));
      for (let from = 0; from < places.length; from += size) {
        const asked: Place[] = [];
        const windows: Float64Array[] = [];
        for (const place of places.slice(from, from + size)) {
          cursor.moveTo(place.frame, place.row);
          const window = windowAt(place);
          cursor.remember();
          setValue(place.frame, place.row, field, Number.NaN);
          if (!window) continue;
          asked.push(place);
          windows.push(window);
        }
        const values = windows.length > 0 ? await predict(sensor, windows) : [];
        for (const [at, { frame, row }] of asked.entries()) setValue(frame, row, field, values[at]);
      }
    },
  };
}
