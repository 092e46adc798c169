export { FrameBuilder, grown, type Reading } from './builder.ts';
export {
  decodeReadings,
  encodeFrame,
  encodeMarker,
  type ReadingsMessage,
  readingsDecoder,
  setClockFloor,
} from './codec.ts';
export { conform, type Frame, type Layout, layoutOf, selectRows, setValue, valueAt } from './frame.ts';
export { packGrids, unpackGrids } from './grids.ts';
export { groupBy } from './group-by.ts';
export { IdentityHash, partitionOf, stableId } from './hash.ts';
export { IdTable } from './id-table.ts';
export { eachInTurns, mapInTurns, oneAhead } from './in-turns.ts';
export { packNumbers, packParts, unpackList, unpackNumbers, unpackParts } from './packing.ts';
export { mergeSpans, pausesAfter, type Span, shortestPauseMs } from './pauses.ts';
export { SavedParts } from './saved-parts.ts';
