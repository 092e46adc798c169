import { messageOf, PortentError, quote, suggest } from '@portent/errors';
import { FormulaError } from '@portent/expressions';
import { decodeSettings } from '@portent/text/decode';
import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { z } from 'zod';

export type Path = readonly PropertyKey[];

const MAX_SOURCE_BYTES = 2 * 1024 * 1024;
const MAX_LISTED_MISTAKES = 20;
const KINDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  object: 'a section of "key: value" lines',
  record: 'a section of "name: …" lines',
  array: 'a list',
};

/** A YAML file that collects mistakes, each with its line, and reports them together. */
export class YamlSource {
  readonly text: string;
  readonly #lines = new LineCounter();
  readonly #document: Document;
  readonly #mistakes: { offset: number; message: string }[] = [];

  constructor(
    readonly name: string,
    content: Buffer,
  ) {
    if (content.length > MAX_SOURCE_BYTES || content.subarray(0, 200).some((byte) => byte > 0 && byte < 9)) {
      throw new PortentError('invalid', `${name} is not a YAML file of at most 2 MB.`);
    }
    this.text = decodeSettings(content, name).replace(/\r\n?/g, '\n');
    this.#document = parseDocument(this.text, { lineCounter: this.#lines, merge: true, prettyErrors: false });
    // Later syntax errors mostly follow from the first.
    const [error] = this.#document.errors;
    // Text that was copied from a web page has these, and the parser's words do not name them.
    const unseen = error ? this.text.search(/\u00a0(?<=(?:^ *|:)\u00a0)/m) : -1;
    if (unseen >= 0)
      this.#mistakes.push({
        offset: unseen,
        message: 'not valid YAML: this is a no-break space. Type an ordinary one',
      });
    else if (error) this.#mistakes.push({ offset: error.pos[0], message: `not valid YAML: ${error.message}` });
    this.throwIfMistaken();
  }

  /** Replaces each `${NAME}` with that environment variable. */
  substitute(environment: Record<string, string | undefined>, fix = ''): void {
    visit(this.#document, {
      Scalar: (_key, node) => {
        if (typeof node.value !== 'string') return;
        node.value = node.value.replace(/\$\{(\w+)\}/g, (placeholder, name) => {
          const message = `the environment variable ${name} is not set${fix}`;
          if (environment[name] === undefined) this.#mistakes.push({ offset: node.range?.[0] ?? 0, message });
          return environment[name] ?? placeholder;
        });
      },
    });
    this.throwIfMistaken();
  }

  parse<Schema extends z.ZodType>(schema: Schema): z.output<Schema> {
    const result = schema.safeParse(this.#value(), { error: (issue) => this.#explain(issue) });
    if (result.success) return result.data;
    for (const issue of result.error.issues) {
      if (issue.code === 'unrecognized_keys') {
        const hints = issue.message.split('\n');
        for (const [index, key] of issue.keys.entries()) {
          this.mistake([...issue.path, key], `unknown key. ${hints[index]}`, 'key');
        }
      } else if (issue.code === 'invalid_key') {
        this.mistake(issue.path, issue.issues[0].message, 'key');
      } else {
        const node = this.#find(issue.path).value;
        const found = isScalar(node) && node.value !== null && !issue.message.endsWith('?');
        this.mistake(issue.path, `${issue.message}${found ? `, found ${quote(node.source)}` : ''}`);
      }
    }
    throw this.#error();
  }

  mistake(path: Path, message: string, part: 'key' | 'value' = 'value', column = 0): void {
    const { key, value } = this.#find(path);
    const node = part === 'value' && isScalar(value) ? value : key;
    let offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
    if (column > 0 && isScalar(node) && !node.type?.startsWith('BLOCK'))
      offset += column + Number(node.type !== 'PLAIN');
    this.#mistakes.push({ offset, message: path.length > 0 ? `${path.join('.')}: ${message}` : message });
  }

  /** If the formula at `path` is wrong, notes the mistake and returns undefined. */
  formula<Result>(path: Path, compile: () => Result): Result | undefined {
    try {
      return compile();
    } catch (error) {
      if (!(error instanceof FormulaError)) throw error;
      this.mistake(path, error.message, 'value', error.at);
      return undefined;
    }
  }

  /** If `entries` lacks the name, notes the mistake and returns undefined. */
  reference<Entry>(path: Path, what: string, name: string, entries: Map<string, Entry>): Entry | undefined {
    if (!entries.has(name)) this.mistake(path, `unknown ${what} ${quote(name)}. ${suggest(name, entries.keys())}`);
    return entries.get(name);
  }

  /** True where the file itself has that key, whatever the defaults. */
  has(path: Path): boolean {
    return this.#document.hasIn(path);
  }

  throwIfMistaken(): void {
    if (this.#mistakes.length > 0) throw this.#error();
  }

  #error(): PortentError {
    const lines = this.#mistakes
      .sort((a, b) => a.offset - b.offset)
      .map(({ offset, message }) => {
        const { line, col } = this.#lines.linePos(offset);
        return `${this.name}:${Math.max(line, 1)}:${Math.max(col, 1)}: ${message}`;
      });
    const heading = lines.length > 1 ? [`${this.name} has ${lines.length} mistakes:`] : [];
    return new PortentError('invalid', [...heading, ...lines.slice(0, MAX_LISTED_MISTAKES)].join('\n'));
  }

  #value(): unknown {
    try {
      return this.#document.toJS({ maxAliasCount: 1000 });
    } catch (error) {
      throw new PortentError('invalid', `${this.name}: not valid YAML: ${messageOf(error)}`);
    }
  }

  #explain(issue: z.core.$ZodRawIssue): string | undefined {
    if (issue.code === 'unrecognized_keys') {
      const valid = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
      return issue.keys.map((key) => suggest(key, valid)).join('\n');
    }
    if (issue.code === 'invalid_value') {
      const hint = suggest(String(issue.input), issue.values.map(String));
      return `expected one of ${issue.values.join(', ')}${hint.endsWith('?') ? `. ${hint}` : ''}`;
    }
    if (issue.code === 'invalid_type') {
      return `${issue.input === undefined ? 'is missing; ' : ''}expected ${KINDS[issue.expected] ?? issue.expected}`;
    }
    if (issue.code === 'too_big' && issue.origin === 'number') return `expected at most ${issue.maximum}`;
    if (issue.code === 'too_small' && issue.origin === 'number') return `expected at least ${issue.minimum}`;
    return undefined;
  }

  /** The deepest key on the path that the file has, and its value if the path ends there. */
  #find(path: Path): { key: unknown; value: unknown } {
    let key: unknown;
    let value: unknown = this.#document.contents;
    for (const step of path) {
      if (isAlias(value)) value = value.resolve(this.#document);
      if (isSeq(value)) {
        value = value.items[Number(step)];
        continue;
      }
      const pair = isMap(value) && value.items.find((item) => isScalar(item.key) && String(item.key.value) === step);
      if (!pair) return { key, value: undefined };
      ({ key, value } = pair);
    }
    return { key, value };
  }
}
