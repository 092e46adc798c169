/** `npm start` passes Ctrl-C on to a process that the terminal has signalled already. */
const SAME_KEYPRESS_MS = 1000;
const PARENT_CHECK_MS = 1000;

/** Aborts on the first request to stop. A second request ends the process at once. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let firstAtMs = 0;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      if (controller.signal.aborted && Date.now() - firstAtMs > SAME_KEYPRESS_MS) process.exit(1);
      if (firstAtMs === 0) console.error('Stopping…');
      firstAtMs ||= Date.now();
      controller.abort();
    });
  }
  // npm runs a command through a shell, which dies of a signal without passing it on.
  if (process.env.npm_lifecycle_event === 'start') {
    const parent = process.ppid;
    setInterval(() => process.ppid !== parent && controller.abort(), PARENT_CHECK_MS).unref();
  }
  return controller.signal;
}
