import { messageOf } from '@portent/errors';

export interface Finding {
  level: 'ok' | 'warning' | 'problem';
  subject: string;
  text: string;
}

/** The findings of one subject. */
export class Notes {
  constructor(
    readonly findings: Finding[],
    readonly subject: string,
  ) {}

  about(subject: string): Notes {
    return new Notes(this.findings, subject);
  }

  ok(text: string): void {
    this.findings.push({ level: 'ok', subject: this.subject, text });
  }

  warning(text: string): void {
    this.findings.push({ level: 'warning', subject: this.subject, text });
  }

  problem(text: string): void {
    this.findings.push({ level: 'problem', subject: this.subject, text });
  }

  /** What `check` throws is a problem, and does not keep the other checks from running. */
  async attempt<Result>(check: (notes: Notes) => Result | Promise<Result>): Promise<Result | undefined> {
    try {
      return await check(this);
    } catch (error) {
      this.problem(messageOf(error));
      return undefined;
    }
  }
}
