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

  /** Reports an error of `check` as a problem, so that the other checks still run. */
  async attempt<Result>(check: (notes: Notes) => Result | Promise<Result>): Promise<Result | undefined> {
    try {
      return await check(this);
    } catch (error) {
      this.problem(messageOf(error));
      return undefined;
    }
  }
}
