export { FrameBuilder, grown, type Reading } from './builder.ts';
export {
  decodeReadings,
  encodeFrame,
  encodeInPieces,
  encodeMarker,
  MAX_MESSAGE_BYTES,
  type ReadingsMessage,
  setClockFloor,
} from './codec.ts';
export {
  columnsIn,
  conform,
  type Frame,
  type Layout,
  layoutOf,
  selectRows,
  setValue,
  sliceRows,
  valueAt,
} from './frame.ts';
export { packGrids, unpackGrids } from './grids.ts';
export { IdentityHash, partitionOf, stableId } from './hash.ts';
export { IdTable } from './id-table.ts';
export { eachInTurns, mapInTurns, oneAhead } from './in-turns.ts';
export { groupBy, sum } from './lists.ts';
export { packNumbers, packParts, partsInPieces, unpackList, unpackNumbers, unpackParts } from './packing.ts';
export { mergeSpans, pausesAfter, type Span, shortestPauseMs } from './pauses.ts';
export { SavedParts, snapshotParts } from './saved-parts.ts';
