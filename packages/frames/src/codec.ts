import { type FrameHeader, type HistoryEnd, ReadingsHeader, type Tick } from '@portent/contracts';
import type { Frame } from './frame.ts';
import { packNumbers, readHeader, unpackNumbers } from './packing.ts';

/** What the topics of readings carry. */
export type ReadingsMessage = Frame | Tick | HistoryEnd;

/** Time, time as sent, clock, identity and flags. */
const STAMP_COLUMNS = 5;
const CLOCK_COLUMN = 2;

export function encodeFrame(frame: Frame): Buffer {
  const header: FrameHeader = {
    kind: 'frame',
    stream: frame.stream,
    sequence: frame.sequence,
    history: frame.history,
    fields: frame.layout,
    count: frame.entityIds.length,
    entity_ids: frame.entityIds.join('\0'),
    texts: frame.texts,
    raw: [...frame.raw].flat(),
  };
  const { times, sentTimes, clocks, identities, flags, values } = frame;
  return packNumbers(header, times, sentTimes, clocks, identities, new Float64Array(flags), values);
}

/** In an encoded frame, raises each reading's clock to where the stream's stood before the frame came. */
export function raiseClocks(message: Buffer, clockMs: number): void {
  const { header, start } = readHeader<FrameHeader>(message);
  const columnBytes = 8 * header.count;
  const from = start + CLOCK_COLUMN * columnBytes;
  for (let at = from; at < from + columnBytes && message.readDoubleLE(at) < clockMs; at += 8)
    message.writeDoubleLE(clockMs, at);
}

export function encodeMarker(marker: Tick | HistoryEnd): Buffer {
  return packNumbers(marker);
}

/** Refuses a frame of a stream that has left the project, so that it is kept as a dead letter. */
export function readingsDecoder(streams: ReadonlyMap<string, unknown>): (message: Buffer) => ReadingsMessage {
  return (message) => {
    const decoded = decodeReadings(message);
    if (decoded.kind === 'frame' && !streams.has(decoded.stream))
      throw new Error(`the project has no stream "${decoded.stream}"`);
    return decoded;
  };
}

export function decodeReadings(message: Buffer): ReadingsMessage {
  const { header: unchecked, numbers } = unpackNumbers(message);
  const header = ReadingsHeader.parse(unchecked);
  if (header.kind !== 'frame') return header;

  const { count } = header;
  const entityIds = header.entity_ids.split('\0');
  if (entityIds.length !== count || numbers.length !== count * (STAMP_COLUMNS + header.fields.length)) {
    throw new Error("the frame's columns do not fit its header");
  }
  for (let at = 0; at < STAMP_COLUMNS * count; at++) {
    if (!Number.isSafeInteger(numbers[at]))
      throw new Error('the frame has a time or an identity that is not a whole number');
  }
  const raw = new Map<number, number>();
  for (let index = 0; index + 1 < header.raw.length; index += 2) raw.set(header.raw[index], header.raw[index + 1]);
  const column = (index: number) => numbers.subarray(index * count, (index + 1) * count);
  return {
    kind: 'frame',
    stream: header.stream,
    sequence: header.sequence,
    history: header.history,
    layout: header.fields,
    entityIds,
    times: column(0),
    sentTimes: column(1),
    clocks: column(CLOCK_COLUMN),
    identities: column(3),
    flags: new Uint8Array(column(4)),
    values: numbers.subarray(STAMP_COLUMNS * count),
    texts: header.texts,
    raw,
  };
}
