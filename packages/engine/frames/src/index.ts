export { FrameBuilder, type Reading } from './builder.ts';
export {
  decodeReadings,
  encodeFrame,
  encodeInPieces,
  encodeMarker,
  MAX_MESSAGE_BYTES,
  type ReadingsMessage,
  setWatermarkFloor,
} from './codec.ts';
export {
  blankFrame,
  columnsIn,
  conform,
  type Frame,
  type Layout,
  layoutOf,
  outOfRangeAt,
  REPORTED_MISSING,
  selectRows,
  setValue,
  sliceRows,
  valueAt,
} from './frame.ts';
export { packGrids, unpackGrids } from './grids.ts';
