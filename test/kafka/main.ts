// `npm run kafka`: a throwaway broker for development.
import { startKafka } from './start.ts';

// Listening from the start means that an early Ctrl-C still cleans up.
const interrupted = new Promise((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
});

try {
  const kafka = await startKafka();
  console.log(`KAFKA_BROKERS=${kafka.brokers}`);
  console.error('Kafka is ready. Ctrl-C stops it and deletes its data.');
  // Signal listeners alone do not keep Node running.
  const keepAlive = setInterval(() => {}, 60_000);
  await interrupted;
  clearInterval(keepAlive);
  await kafka.stop();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
