import { FrameHeader, type HistoryEnd, Marker, type Tick } from '@portent/contracts';
import { packNumbers, unpackNumbers } from '@portent/packing';
import { type Frame, sliceRows } from './frame.ts';
import { holdsGrids, packGrids, unpackGrids } from './grids.ts';

/** A message on a readings topic. */
export type ReadingsMessage = Frame | Tick | HistoryEnd;

/** Time, time as sent, watermark, identity and flags. */
const STAMP_COLUMNS = 5;
/** A frame ends with the lowest watermark that its readings can have, as a 64-bit float. */
const FLOOR_BYTES = 8;

/** Leaves room within the 1 MB that a Kafka broker takes by default, for a single reading that gains calculated fields. */
export const MAX_MESSAGE_BYTES = 850_000;

/** Encodes a frame as one message, or as several if it is too large for one. */
export function encodeInPieces(frame: Frame): Buffer[] {
  const message = encodeFrame(frame);
  const rows = frame.times.length;
  if (message.length <= MAX_MESSAGE_BYTES) return [message];
  if (rows === 1) return [encodeFrame(sliceRows(frame, 0, 1))];
  const half = Math.ceil(rows / 2);
  return [sliceRows(frame, 0, half), sliceRows(frame, half, rows)].flatMap(encodeInPieces);
}

export function encodeFrame(frame: Frame): Buffer {
  const header: FrameHeader = {
    stream: frame.stream,
    sequence: frame.sequence,
    first_row: frame.firstRow,
    history: frame.history,
    fields: frame.layout,
    entity_ids: frame.entityIds.join('\0'),
    texts: frame.texts,
    raw: [...frame.raw].flat(),
  };
  const { times, sentTimes, watermarks, identities, flags, values, layout } = frame;
  const stamps = [times, sentTimes, watermarks, identities, new Float64Array(flags)].map((one) => ({
    values: one,
    width: 1,
  }));
  const message = packGrids(header, times.length, [...stamps, { values, width: layout.length }], FLOOR_BYTES);
  setWatermarkFloor(message, Number.NEGATIVE_INFINITY);
  return message;
}

/** Raises the watermark of each reading in an encoded frame to the stream's watermark from before the frame. */
export function setWatermarkFloor(message: Buffer, watermarkMs: number): void {
  message.writeDoubleLE(watermarkMs, message.length - FLOOR_BYTES);
}

export function encodeMarker(marker: Tick | HistoryEnd): Buffer {
  return packNumbers(marker);
}

export function decodeReadings(message: Buffer): ReadingsMessage {
  if (!holdsGrids(message)) return Marker.parse(unpackNumbers(message).header);
  const { header: unchecked, rows, columns, take } = unpackGrids(message.subarray(0, -FLOOR_BYTES));
  const header = FrameHeader.parse(unchecked);
  const entityIds = header.entity_ids.split('\0');
  if (entityIds.length !== rows || columns !== STAMP_COLUMNS + header.fields.length)
    throw new Error("the frame's columns do not fit its header");

  const [times, sentTimes, watermarks, identities] = [take(1), take(1), take(1), take(1)];
  const floorMs = message.readDoubleLE(message.length - FLOOR_BYTES);
  for (let row = 0; row < rows && watermarks[row] < floorMs; row++) watermarks[row] = floorMs;
  if (![times, sentTimes, watermarks, identities].every(areWhole))
    throw new Error('the frame has a time or an identity that is not a whole number');
  const raw = new Map<number, number>();
  for (let index = 0; index + 1 < header.raw.length; index += 2) raw.set(header.raw[index], header.raw[index + 1]);
  return {
    kind: 'frame',
    stream: header.stream,
    sequence: header.sequence,
    ...(header.first_row !== undefined && { firstRow: header.first_row }),
    history: header.history,
    layout: header.fields,
    entityIds,
    times,
    sentTimes,
    watermarks,
    identities,
    flags: new Uint8Array(take(1)),
    values: take(header.fields.length),
    texts: header.texts,
    raw,
  };
}

function areWhole(numbers: Float64Array): boolean {
  for (let at = 0; at < numbers.length; at++) if (!Number.isSafeInteger(numbers[at])) return false;
  return true;
}
