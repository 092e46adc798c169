import type { FrameHeader } from '@portent/contracts';

export type Layout = FrameHeader['fields'];

/** Readings of one stream and one partition, in the order of their arrival. */
export interface Frame {
  kind: 'frame';
  stream: string;
  sequence: number;
  /** Set only on a piece of a split frame: the row of that frame at which the piece starts. */
  firstRow?: number;
  /** History has its own watermark, and no rule evaluates it. */
  history?: boolean;
  layout: Layout;
  entityIds: string[];
  times: Float64Array;
  /** These differ from `times` where a wrong clock was replaced. */
  sentTimes: Float64Array;
  /** The watermark once each reading had arrived, so that lateness does not depend on batching or partitions. */
  watermarks: Float64Array;
  /** Equal for a reading and its repeats. */
  identities: Float64Array;
  flags: Uint8Array;
  /** A row for each reading and a column for each field. NaN is null; a text field holds an index into `texts`. */
  values: Float64Array;
  texts: string[];
  /** By index into `values`: what was sent, where the range check made it null, or else `REPORTED_MISSING`. */
  raw: Map<number, number>;
}

/**
 * In `raw`, on a stream that reports changes: the device said that the field has no value. That ends the value that
 * stood, which leaving the field out does not. It is finite so that it survives JSON.
 */
export const REPORTED_MISSING = -Number.MAX_VALUE;

/** What was sent for a value that the range check made null. */
export function outOfRangeAt({ raw }: Pick<Frame, 'raw'>, cell: number): number | undefined {
  const sent = raw.get(cell);
  return sent === REPORTED_MISSING ? undefined : sent;
}

export function layoutOf(fields: readonly { id: string; type: string }[]): Layout {
  return fields.map(({ id, type }) => ({ name: id, text: type === 'string' }));
}

/** A frame of one reading in which every field is null. */
export function blankFrame(stream: string, layout: Layout, entityId: string, timeMs: number): Frame {
  const times = Float64Array.of(timeMs);
  const stamps = { times, sentTimes: times, watermarks: times, identities: times, flags: Uint8Array.of(0) };
  const values = new Float64Array(layout.length).fill(Number.NaN);
  return {
    kind: 'frame',
    stream,
    sequence: 0,
    layout,
    entityIds: [entityId],
    ...stamps,
    values,
    texts: [],
    raw: new Map(),
  };
}

export function valueAt(frame: Frame, row: number, field: number): number | string {
  const value = frame.values[row * frame.layout.length + field];
  return frame.layout[field].text && !Number.isNaN(value) ? frame.texts[value] : value;
}

/** A formula returns only texts that the frame already has, or a few constants, so the frame hardly grows. */
export function setValue(frame: Frame, row: number, field: number, value: number | string): void {
  const { values, layout, texts } = frame;
  const known = typeof value === 'string' ? texts.lastIndexOf(value) : value;
  values[row * layout.length + field] = typeof value === 'string' && known < 0 ? texts.push(value) - 1 : known;
}

export function selectRows(frame: Frame, rows: readonly number[]): Frame {
  if (rows.length === frame.entityIds.length) return frame;
  return rearrange(frame, rows, frame.layout);
}

/** Converts a frame that was written before a change of project to the current layout. Fields are matched by name. */
export function conform(frame: Frame, layout: Layout): Frame {
  const same = (field: Layout[number], index: number) =>
    field.name === layout[index].name && field.text === layout[index].text;
  if (frame.layout.length === layout.length && frame.layout.every(same)) return frame;
  return rearrange(frame, [...frame.entityIds.keys()], layout);
}

/** For each field of `wanted`, its column in `layout`, or -1. */
export function columnsIn(layout: Layout, wanted: Layout): number[] {
  if (layout === wanted) return [...wanted.keys()];
  const columns = new Map(layout.map(({ name }, column) => [name, column]));
  return wanted.map(({ name, text }) => {
    const column = columns.get(name) ?? -1;
    return layout[column]?.text === text ? column : -1;
  });
}

/** Some of a frame's rows, with only the texts that they use. */
export function sliceRows(frame: Frame, from: number, to: number): Frame {
  const rows = Array.from({ length: to - from }, (_, index) => from + index);
  const piece = rearrange(frame, rows, frame.layout);
  const kept = new Map<string, number>();
  for (const [cell, value] of piece.values.entries()) {
    if (!frame.layout[cell % frame.layout.length].text || Number.isNaN(value)) continue;
    if (!kept.has(frame.texts[value])) kept.set(frame.texts[value], kept.size);
    piece.values[cell] = kept.get(frame.texts[value]) as number;
  }
  return { ...piece, texts: [...kept.keys()], firstRow: (frame.firstRow ?? 0) + from };
}

function rearrange(frame: Frame, rows: readonly number[], layout: Layout): Frame {
  const sources = columnsIn(frame.layout, layout);
  const values = new Float64Array(rows.length * layout.length).fill(Number.NaN);
  const raw = new Map<number, number>();
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    for (let field = 0; field < layout.length; field++) {
      if (sources[field] < 0) continue;
      const from = row * frame.layout.length + sources[field];
      const to = index * layout.length + field;
      values[to] = frame.values[from];
      const sent = frame.raw.size > 0 && Number.isNaN(values[to]) ? frame.raw.get(from) : undefined;
      if (sent !== undefined) raw.set(to, sent);
    }
  }
  const pick = (column: Float64Array | Uint8Array) => {
    const picked = new Float64Array(rows.length);
    for (let index = 0; index < rows.length; index++) picked[index] = column[rows[index]];
    return picked;
  };
  return {
    ...frame,
    layout,
    entityIds: rows.map((row) => frame.entityIds[row]),
    times: pick(frame.times),
    sentTimes: pick(frame.sentTimes),
    watermarks: pick(frame.watermarks),
    identities: pick(frame.identities),
    flags: new Uint8Array(pick(frame.flags)),
    values,
    raw,
  };
}
