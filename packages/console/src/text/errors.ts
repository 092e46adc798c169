import { words } from './words.ts';

const COMMAND =
  /\bportent [a-z]|(^|\s|")--[a-z]|\b(GET|POST|PUT|DELETE) (\/|here)|\bPORTENT_[A-Z]|Authorization: Bearer/;
const PLACE = /^In the (body|query|path): /;
const FIELD = /(^|; |\. )((?:[a-z_]+\.)*[a-z_0-9]+): /g;
/** What the page calls the API's fields, where that is not their name in words. */
const LABELS: Record<string, string> = {
  duration: 'For',
  starts_at: 'From',
  comment: 'Why',
  due_at: 'New due date',
  expires_in: 'Lasts',
  actor: 'Your name',
  payload: 'Message',
  entity_id: 'Id',
  model_id: 'Model',
};

/** An error of the API for a reader of the page: fields get their labels, and advice for a terminal is left out. */
export function forThePage(message: string): string {
  const labelled = message.replace(PLACE, '').replace(FIELD, (_, before: string, path: string) => {
    const [field, part] = path.split('.');
    return `${before}${field === 'match' && part ? `Matcher ${part}` : (LABELS[field] ?? (PLACE.test(message) ? words(field) : path))}: `;
  });
  const [cause, ...advice] = labelled.split(/(?<=[.?]) (?=[A-Z"])/);
  return [cause, ...advice.filter((sentence) => !COMMAND.test(sentence))].join(' ');
}
