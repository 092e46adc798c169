import { type DeadLetter, type DeadLetterEntry, MAX_TEXT_LENGTH, ROUTES } from '@portent/contracts';
import { decodeCursor, pageFrom } from '@portent/database';
import { PortentError } from '@portent/errors';
import { findDeadLetter, listDeadLetters, type Runtime, removeDeadLetter } from '@portent/runtime';
import { type Intake, takeAgain } from './intake/intake.ts';
import { SOURCES } from './sources/sources.ts';

export function serveDeadLetters({ router, database, project }: Runtime, intakes: ReadonlyMap<string, Intake>): void {
  /** Only a message from a source holds readings. An internal message has lost its place in its partition. */
  function originOf({ topic }: DeadLetter) {
    const [origin] = SOURCES.flatMap((source) => source.originOf?.(topic, project) ?? []);
    return { ...origin, intake: intakes.get(origin?.stream) };
  }

  function present(letter: DeadLetter, maxLength = MAX_TEXT_LENGTH): DeadLetterEntry {
    const { payload_base64, truncated, ...rest } = letter;
    const text = Buffer.from(payload_base64, 'base64').toString();
    return {
      ...rest,
      stream: originOf(letter).intake?.log.stream.name ?? null,
      payload: text.slice(0, maxLength).toWellFormed(),
      truncated: truncated || text.length > maxLength,
    };
  }

  async function find(id: string): Promise<DeadLetter> {
    const letter = await findDeadLetter(database, id);
    if (letter) return letter;
    throw new PortentError('not-found', `There is no dead letter ${id}. It may have been replayed or discarded.`);
  }

  router.on(ROUTES.listDeadLetters, async ({ query: { cursor, limit } }) => {
    const [at, id] = decodeCursor(cursor, 'string', 'string') as string[];
    const letters = await listDeadLetters(database, at === undefined ? undefined : { at, id }, limit + 1);
    return pageFrom(
      letters,
      limit,
      (letter) => [letter.at, letter.dead_letter_id],
      (letter) => present(letter),
    );
  });

  router.on(ROUTES.getDeadLetter, async ({ params }) => present(await find(params.id), Number.POSITIVE_INFINITY));

  router.on(ROUTES.replayDeadLetter, async ({ params, body }) => {
    const letter = await find(params.id);
    const { intake, keyBinds, field } = originOf(letter);
    if (!intake)
      throw new PortentError(
        'conflict',
        `${letter.topic} is not the topic of a stream, so this can only be discarded.`,
      );
    if (letter.truncated && body.payload === undefined)
      throw new PortentError('conflict', 'The message was too large to keep whole. Give its text as "payload".');
    const value = body.payload === undefined ? Buffer.from(letter.payload_base64, 'base64') : Buffer.from(body.payload);
    const message = { key: letter.key ?? undefined, value, keyBinds, field };
    const replayed = await takeAgain(intake, message);
    // The dead letter is removed only once its readings are in the log. A crash in between leaves repeats, which count
    // once.
    await removeDeadLetter(database, params.id);
    return { replayed };
  });

  router.on(ROUTES.discardDeadLetter, async ({ params }) => {
    const letter = await find(params.id);
    await removeDeadLetter(database, params.id);
    return present(letter);
  });
}
