import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{contracts,packages,scripts,services,test}/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // More than the cores, so that a suite that waits for a timer leaves none idle.
    maxWorkers: 3,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // A zone far from UTC, with a half-hour offset, shows any use of local time.
    env: { TZ: 'Asia/Kolkata', ORT_DISABLE_TELEMETRY: '1' },
  },
});
