import { Option } from '@commander-js/extra-typings';
import type { Client } from '@portent/client';
import { type DeadLetterEntry, ROUTES } from '@portent/contracts';
import { PortentError, shorten } from '@portent/errors';
import { type Columns, connect, printJson, printPage, printResult } from '@portent/terminal';
import { formatCount, formatInstant, plainText } from '@portent/text';
import { limitOption, type Parent, type RemoteFlags, remoteCommand } from '../flags.ts';

const LISTED_REASON_LENGTH = 100;

const COLUMNS: Columns<DeadLetterEntry> = {
  ID: (letter) => letter.dead_letter_id,
  AT: (letter) => formatInstant(letter.at),
  TOPIC: (letter) => letter.topic,
  REASON: (letter) => shorten(letter.reason, LISTED_REASON_LENGTH),
};

export function addDeadLetters(program: Parent): void {
  const letters = program.command('dead-letters').description('Deal with messages that could not be used');

  remoteCommand(letters, 'list', 'List dead letters, newest first (the default)', true)
    .addOption(limitOption())
    .action(async ({ url, json, ...query }) => {
      const page = await connect(url).call(ROUTES.listDeadLetters, { query });
      printPage(page, json, COLUMNS, 'There are no dead letters.');
    });

  remoteCommand(letters, 'show <id>', 'Show where one came from, why it was refused, and its text')
    .addOption(new Option('--payload', 'print only its text, to correct it').conflicts('json'))
    .action(showLetter);

  remoteCommand(letters, 'replay [id]', "Take a message's readings again")
    .option('--file <file>', 'take this corrected message in its place')
    .addOption(new Option('--all', 'try every one that holds readings, oldest first').conflicts('file'))
    .action(async (id, flags) => {
      if ((id === undefined) === !flags.all)
        throw new PortentError('invalid', 'Give either the id of a dead letter or --all.');
      const client = connect(flags.url);
      if (id === undefined) return replayAll(client, flags);
      const { readUserText } = await import('@portent/project-files');
      const payload = flags.file === undefined ? undefined : readUserText(flags.file);
      // An empty payload holds no reading, so replaying it would only discard the dead letter.
      if (payload?.trim() === '')
        throw new PortentError('invalid', `${flags.file} is empty. Put the corrected message in it.`);
      const answer = await client.call(ROUTES.replayDeadLetter, { params: { id }, body: { payload } });
      printResult(answer, flags.json, `Replayed ${formatCount(answer.replayed, 'reading')}.`);
    });

  remoteCommand(letters, 'discard <id...>', 'Delete dead letters').action(async (ids, { url, json }) => {
    const items: DeadLetterEntry[] = [];
    for (const id of new Set(ids)) {
      items.push(await connect(url).call(ROUTES.discardDeadLetter, { params: { id } }));
      if (!json) console.log(`Discarded ${id}.`);
    }
    if (json) printJson({ items });
  });
}

async function showLetter(id: string, flags: RemoteFlags & { payload?: boolean }): Promise<void> {
  const letter = await connect(flags.url).call(ROUTES.getDeadLetter, { params: { id } });
  if (flags.json) return printJson(letter);
  // MQTT has no partitions or offsets, and keeps nothing.
  const origin = letter.topic.startsWith('mqtt:')
    ? letter.topic
    : `${letter.topic}, partition ${letter.partition}, offset ${letter.offset}`;
  const onlyStart = 'The message was too large to keep whole, so only its first 600 kB are known.';
  if (flags.payload) {
    // A part of it, corrected and replayed, would lose the rest.
    if (letter.truncated) throw new PortentError('too-large', onlyStart);
    return console.log(process.stdout.isTTY ? plainText(letter.payload) : letter.payload);
  }
  const facts = {
    id: letter.dead_letter_id,
    at: formatInstant(letter.at),
    from: origin,
    key: letter.key ?? '-',
    service: letter.consumer,
    reason: letter.reason,
    payload: letter.payload,
  };
  for (const [name, text] of Object.entries(facts)) console.log(`${name.padEnd(9)}${plainText(text)}`);
  if (letter.truncated) console.error(onlyStart);
  if (!letter.stream) console.error("It is not from a stream's topic, so it can only be discarded.");
}

async function replayAll(client: Client, flags: RemoteFlags): Promise<void> {
  const ids: string[] = [];
  let internal = 0;
  for await (const { dead_letter_id, stream } of client.list(ROUTES.listDeadLetters)) {
    if (stream) ids.push(dead_letter_id);
    else internal++;
  }
  const outcome = { letters: 0, replayed: 0, refused: [] as { dead_letter_id: string; reason: string }[], internal };
  for (const id of ids.reverse()) {
    try {
      outcome.replayed += (await client.call(ROUTES.replayDeadLetter, { params: { id }, body: {} })).replayed;
      outcome.letters++;
    } catch (error) {
      if (!(error instanceof PortentError && ['invalid', 'conflict', 'not-found'].includes(error.kind))) throw error;
      if (error.kind === 'not-found') continue;
      outcome.refused.push({ dead_letter_id: id, reason: error.message });
      if (!flags.json) console.error(`${id}: ${plainText(error.message)}`);
    }
  }
  if (flags.json) printJson(outcome);
  else
    console.log(
      `Replayed ${formatCount(outcome.replayed, 'reading')} of ${formatCount(outcome.letters, 'dead letter')}.`,
    );
  if (internal > 0) console.error(`Left ${formatCount(internal, 'dead letter')} that can only be discarded.`);
  if (outcome.refused.length > 0) {
    throw new PortentError(
      'failed',
      `${formatCount(outcome.refused.length, 'dead letter')} could still not be used. Replay each with a corrected --file, or discard it.`,
    );
  }
}
