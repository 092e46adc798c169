import type { Sql } from '@portent/database';
import { quote } from '@portent/errors';
import type { Intake } from '../../../intake/intake.ts';
import type { Published } from '../connection.ts';
import { sizeMistake, type Taker, type TopicMessage, takeMessages } from '../messages.ts';
import { type Outcome, SparkplugNodes, type SparkplugReading } from './nodes.ts';

export function sparkplugTaker(intake: Intake): Taker {
  const { database, monitor, log } = intake;
  const { stream } = log;
  const columns = new Set(stream.measured.map(({ column }) => column));
  const withNode = stream.sources.mqtt?.with_node ?? false;
  const nodeOfDevice = new Map<string, string>();
  /** A batch that failed is taken again, and must not move the nodes' state twice. */
  const outcomes = new WeakMap<Published, Outcome>();
  let nodes: SparkplugNodes | undefined;

  function entityOf({ node, device }: SparkplugReading): string {
    if (device === '') return node;
    if (withNode) return `${node}/${device}`;
    const other = nodeOfDevice.get(device) ?? node;
    nodeOfDevice.set(device, node);
    if (other !== node)
      intake.warn(
        stream.name,
        `The nodes ${quote(other)} and ${quote(node)} both have a device ${quote(device)}. If those are two machines, set mqtt.with_node.`,
      );
    return device;
  }

  function jsonOf(reading: SparkplugReading): string[] {
    const values = [...reading.values].filter(([name]) => columns.has(name));
    if (values.length === 0) return [];
    const said = reading.isDeath ? [[stream.offline, true]] : values;
    const members = [[stream.key, entityOf(reading)], [stream.time, reading.timeMs], ...said];
    // A number that is not finite is written bare, which Portent reads as a missing value.
    const textOf = (value: unknown) => (typeof value === 'number' ? String(value) : JSON.stringify(value));
    return [`{${members.map((member) => member.map(textOf).join(':')).join()}}`];
  }

  return async (batch, stopping, connection) => {
    nodes ??= await loadNodes(database, stream.name);
    const messages: TopicMessage[] = [];
    const unread = new Set<string>();
    for (const published of batch) {
      const { topic, payload } = published;
      const tooLarge = sizeMistake(payload);
      const known = tooLarge ? { readings: [], mistake: tooLarge } : outcomes.get(published);
      const outcome: Outcome = known ?? nodes.read(topic, payload, Date.now());
      outcomes.set(published, outcome);
      if (outcome.command && !known) connection.publish(outcome.command.topic, outcome.command.payload);
      for (const { values } of outcome.readings)
        for (const name of values.keys()) if (!columns.has(name)) unread.add(name);
      const records = outcome.readings.flatMap(jsonOf);
      if (records.length > 0) messages.push({ topic, key: undefined, value: Buffer.from(`[${records}]`) });
      if (outcome.mistake) messages.push({ topic, key: undefined, value: payload, unreadable: outcome.mistake });
    }
    await takeMessages(intake, messages, stopping);
    await monitor.observe({ unread: [...unread] });
    await saveBirths(database, stream.name, nodes);
  };
}

async function loadNodes(sql: Sql, stream: string): Promise<SparkplugNodes> {
  const nodes = new SparkplugNodes();
  const text = 'SELECT node, device, birth FROM ingest.sparkplug_births WHERE stream = $1';
  for (const { node, device, birth } of await sql.query<Record<string, string>>(text, [stream]))
    nodes.restore(node, device, JSON.parse(birth));
  return nodes;
}

async function saveBirths(sql: Sql, stream: string, nodes: SparkplugNodes): Promise<void> {
  const changes = nodes.unsaved().map(({ birth, ...place }) => ({ ...place, birth: birth && JSON.stringify(birth) }));
  if (changes.length === 0) return;
  await sql.query(
    `WITH changes AS (SELECT * FROM jsonb_to_recordset($2) AS change (node text, device text, birth text)),
       ended AS (
         DELETE FROM ingest.sparkplug_births old USING changes
         WHERE (old.stream, old.node, old.device) = ($1, changes.node, changes.device) AND changes.birth IS NULL)
     INSERT INTO ingest.sparkplug_births SELECT $1, node, device, birth FROM changes WHERE birth IS NOT NULL
     ON CONFLICT (stream, node, device) DO UPDATE SET birth = excluded.birth`,
    [stream, JSON.stringify(changes)],
  );
  nodes.markSaved();
}
