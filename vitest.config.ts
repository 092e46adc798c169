import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { END_TO_END_SUITES, QUICK_SUITES, runsQuickSuitesOnly } from './test/support/suites.ts';

/** The suites that start servers go first, so that none is left to run alone at the end. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = ({ moduleId }: TestSpecification) =>
      Number(moduleId.startsWith(join(this.ctx.config.root, 'test/')));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  test: {
    include: [
      '{contracts,packages,scripts,services}/**/*.test.ts',
      ...(runsQuickSuitesOnly() ? QUICK_SUITES : [END_TO_END_SUITES]),
    ],
    globalSetup: ['test/support/global-setup.ts'],
    // More than the cores, so that a suite that waits for a timer leaves none idle.
    maxWorkers: 3,
    sequence: { sequencer: SlowFirst },
    // Loading the modules anew for each file would take longer than the unit tests themselves.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // A zone far from UTC, with a half-hour offset, shows any use of local time.
    env: { TZ: 'Asia/Kolkata', ORT_DISABLE_TELEMETRY: '1' },
  },
});
