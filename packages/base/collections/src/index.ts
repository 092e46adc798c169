export { compareIds, type IdRange, isInRange } from './id-order.ts';
export { IdTable } from './id-table.ts';
export { chunksOf, collectAll, groupBy, sum } from './lists.ts';
export { grown } from './typed-arrays.ts';
export { forEachYielding, mapYielding, prefetching } from './yielding.ts';
