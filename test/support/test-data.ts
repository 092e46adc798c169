import { join, resolve } from 'node:path';

const folder = process.env.PORTENT_TEST_DATA;

/** False when PORTENT_TEST_DATA is not set; suites on real data then skip. */
export const hasTestData = Boolean(folder);

export function testData(...parts: string[]): string {
  return resolve(join(folder ?? '', ...parts));
}
