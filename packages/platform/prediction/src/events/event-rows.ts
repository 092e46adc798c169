import { isNull, type Type, type Value } from '@portent/expressions';
import { type Frame, valueAt } from '@portent/frames';
import { eventColumns, type Stream } from '@portent/project';
import type { Rows } from '../rows/rows.ts';

export interface Event {
  /** In the stream's own layout. */
  frame: Frame;
  row: number;
}

export function eventRows(stream: Stream, events: Event[]): Rows {
  const types = eventColumns(stream);
  function read(column: string, type: Type): Value[] {
    const field = stream.fields.findIndex(({ name }) => name === column);
    if (field < 0)
      return events.map(({ frame, row }) => (types.get(column) === 'time' ? frame.times[row] : frame.entityIds[row]));
    const values = events.map(({ frame, row }) => valueAt(frame, row, field));
    // A number may be the key of a look-up.
    return type === 'string' ? values.map((value) => (isNull(value) ? value : String(value))) : values;
  }
  return {
    count: events.length,
    columns: new Set(types.keys()),
    read,
    select: (places) =>
      eventRows(
        stream,
        places.map((at) => events[at]),
      ),
  };
}
