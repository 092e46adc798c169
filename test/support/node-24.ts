import { outputOf } from './probe.ts';

/** Node 24 or later, which the image runs, for `TEST_NODE`. Those versions have `Float16Array`. */
export const NODE_24 = [process.execPath, 'node24'].find((node) =>
  outputOf([node, '-p', 'typeof Float16Array']).includes('function'),
);
