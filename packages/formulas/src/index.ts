export { Calculator } from './calculator.ts';
export { EntityMemory, type Track } from './entity-memory.ts';
export { ReadingCursor } from './reading-cursor.ts';
