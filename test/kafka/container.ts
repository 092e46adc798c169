import { GenericContainer, getContainerRuntimeClient, Wait } from 'testcontainers';
import { freePorts } from '../support/ports.ts';
import { brokerSettings, HEAP_FLAGS, KAFKA_VERSION, LOOPBACK, type StartingBroker } from './broker.ts';

/** The broker advertises a loopback address, so an engine on another machine is no use. */
export async function localDockerRuns(): Promise<boolean> {
  try {
    const { info } = await getContainerRuntimeClient();
    return ['localhost', LOOPBACK].includes(info.containerRuntime.host);
  } catch {
    return false;
  }
}

export async function startInContainer(): Promise<StartingBroker> {
  // Kafka must know its outside port before it starts, so the port is chosen here and not by Docker.
  const [port, controllerPort] = await freePorts(2);
  const variables = Object.entries(brokerSettings({ host: '0.0.0.0', port, controllerPort })).map(([name, value]) => [
    `KAFKA_${name.toUpperCase().replaceAll('.', '_')}`,
    value,
  ]);
  const container = await new GenericContainer(`apache/kafka:${KAFKA_VERSION}`)
    .withEnvironment({
      ...Object.fromEntries(variables),
      KAFKA_HEAP_OPTS: HEAP_FLAGS.join(' '),
    })
    .withExposedPorts({ container: port, host: port })
    .withWaitStrategy(Wait.forLogMessage('Kafka Server started'))
    .start();
  const engine = (await getContainerRuntimeClient()).container.getById(container.getId());
  return {
    brokers: `${LOOPBACK}:${port}`,
    failure: () => undefined,
    async crash() {
      await engine.kill();
      await engine.wait();
    },
    revive: async () => void (await engine.start()),
    stop: async () => void (await container.stop()),
  };
}
