// Which of the suites in test/ run. They start real servers, and all together they take a quarter of an hour.

export const END_TO_END_SUITES = 'test/**/*.test.ts';

/** Together these pass through every service, and check the released surface. */
export const QUICK_SUITES = [
  'test/{releases,support,kafka}/*.test.ts',
  'test/ingest/api.test.ts',
  'test/features/{windows,held-values,point-in-time}.test.ts',
  'test/alerts/{alert-lifecycle,health-rules}.test.ts',
  'test/models/registry.test.ts',
  'test/predictions/stream-models.test.ts',
];

/** True for a plain `npm test`: one that names no file, and asks for no optional suite. */
export function runsQuickSuitesOnly(): boolean {
  const asksForMore = ['ALL', 'KAFKA', 'PYTHON', 'LONG'].some((name) => process.env[`PORTENT_TEST_${name}`]);
  return !asksForMore && process.argv.slice(2).every((word) => word === 'run' || word.startsWith('-'));
}
