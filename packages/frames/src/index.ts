export { FrameBuilder } from './builder.ts';
export {
  decodeReadings,
  encodeFrame,
  encodeMarker,
  type ReadingsMessage,
  raiseClocks,
  readingsDecoder,
} from './codec.ts';
export { conform, type Frame, type Layout, layoutOf, selectRows, setValue, valueAt } from './frame.ts';
export { groupBy } from './group-by.ts';
export { IdentityHash, partitionOf, stableId } from './hash.ts';
export { packNumbers, packParts, unpackList, unpackNumbers, unpackParts } from './packing.ts';
export { mergeSpans, pausesAfter, type Span, shortestPauseMs } from './pauses.ts';
export { SavedParts } from './saved-parts.ts';
