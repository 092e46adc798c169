import { MIN_LEARNING_ROWS } from '@portent/detectors';
import { formatCount, formatSpan, formatTime, plainText } from '@portent/text';
import type { Finding, Report, ReportEntity } from '../report/page.ts';
import type { EntityScoring } from './scoring.ts';

/** Only this many entities' charts are kept, so memory does not grow with the fleet. */
const MAX_CHARTED_ENTITIES = 24;
const MAX_PRINTED_FINDINGS = 20;
/** An entity flagged for more of its time than this may have been learned at an untypical moment. */
const MOSTLY_FLAGGED_SHARE = 0.6;

/** Adds up the entities' results, and puts them in words. */
export class Results {
  private entities = 0;
  private rows = 0;
  private scoredRows = 0;
  private flaggedRows = 0;
  private offRows = 0;
  private findings = 0;
  private readonly unscored: { id: string; rows: number }[] = [];
  private readonly missedPeriod: string[] = [];
  private readonly shortened: string[] = [];
  private readonly mostlyFlagged: string[] = [];
  private readonly charted: { entity: ReportEntity; rank: number }[] = [];
  private gravest: { entityId: string; order: number; finding: Finding }[] = [];

  add(scoring: EntityScoring): void {
    const { entity, rows, scoredRows, flaggedRows, findings } = scoring;
    this.entities++;
    this.rows += rows;
    this.scoredRows += scoredRows;
    this.flaggedRows += flaggedRows;
    this.offRows += scoring.offRows;
    if (scoring.hasMissedPeriod) this.missedPeriod.push(entity.id);
    this.findings += findings.length;
    if (scoredRows === 0) this.unscored.push({ id: entity.id, rows: rows - scoring.offRows });
    else if (scoring.isLearningShortened) this.shortened.push(entity.id);
    if (flaggedRows > MOSTLY_FLAGGED_SHARE * scoredRows) this.mostlyFlagged.push(entity.id);

    this.gravest = this.gravest
      .concat(findings.map((finding) => ({ entityId: entity.id, order: this.entities, finding })))
      .sort((a, b) => (b.finding.score ?? 0) - (a.finding.score ?? 0))
      .slice(0, MAX_PRINTED_FINDINGS);

    const rank = findings.reduce((most, { score }) => Math.max(most, score ?? 0), scoredRows > 0 ? 0 : -1);
    if (rank <= (this.charted[MAX_CHARTED_ENTITIES - 1]?.rank ?? Number.NEGATIVE_INFINITY)) return;
    this.charted.push({ entity: scoring.forReport(), rank });
    this.charted.sort((a, b) => b.rank - a.rank).splice(MAX_CHARTED_ENTITIES);
  }

  /** Warnings about what limits the results, each with the flag that would help. */
  warnings(): string[] {
    const warnings: string[] = [];
    if (this.unscored.length > 0) {
      const longest = this.unscored.reduce((most, { rows }) => Math.max(most, rows), 0);
      const suggested = Math.max(MIN_LEARNING_ROWS, Math.floor(longest / 3));
      const advice =
        longest > suggested
          ? `Set a shorter one with --learn, such as --learn ${suggested}.`
          : `Even the shortest --learn needs more than ${MIN_LEARNING_ROWS} readings.`;
      const size = `${this.unscored.length > 1 ? 'at most ' : ''}${formatCount(longest, 'reading')}`;
      warnings.push(
        `Not scored: ${some(this.unscored.map(({ id }) => id))} (${size}), shorter than the learning period. ${advice}`,
      );
    }
    if (this.missedPeriod.length > 0) {
      warnings.push(
        `Almost no readings between the dates of --learn: ${some(this.missedPeriod)}. Learned from the first readings after them.`,
      );
    }
    if (this.shortened.length > 0) {
      warnings.push(
        `Too short for the usual learning period: ${some(this.shortened)}. Learned from the first third; set another period with --learn.`,
      );
    }
    if (this.mostlyFlagged.length > 0) {
      warnings.push(
        `Most scored readings of ${some(this.mostlyFlagged)} are flagged. Either a fault lasts, or the learning period ` +
          'did not show all that is normal; if so, set a longer one with --learn.',
      );
    }
    return warnings;
  }

  /** The findings as lines for a terminal. */
  lines(): string[] {
    const lines: string[] = [];
    for (const { entityId, finding } of this.gravest.toSorted(
      (a, b) => a.order - b.order || a.finding.startMs - b.finding.startMs,
    )) {
      const { severity, title, startMs, endMs, score, reasons } = finding;
      const length = endMs === null ? 'until the data ends' : `for ${formatSpan(endMs - startMs)}`;
      const indent = ' '.repeat(10);
      lines.push(`${severity.padEnd(indent.length)}${this.entities > 1 ? `${entityId}: ` : ''}${title}`);
      lines.push(`${indent}${formatTime(startMs)} UTC, ${length}, score ${score?.toFixed(2)}`);
      lines.push(...reasons.map((reason) => indent + reason), '');
    }
    return [...lines, this.conclusion()].map(plainText);
  }

  report(title: string, notes: string[]): Report {
    const count = (value: number) => value.toLocaleString('en-US');
    const left = this.entities - this.charted.length;
    return {
      title,
      summary: [
        { label: 'Findings', value: count(this.findings) },
        { label: 'Entities', value: count(this.entities) },
        { label: 'Readings', value: count(this.rows) },
        { label: 'Scored', value: count(this.scoredRows) },
        { label: 'Flagged', value: count(this.flaggedRows) },
      ],
      notes:
        left > 0
          ? [
              ...notes,
              `The ${this.charted.length} entities with the highest scores are shown; alerts.jsonl covers all.`,
            ]
          : notes,
      entities: this.charted.map(({ entity }) => entity),
    };
  }

  private conclusion(): string {
    const off = this.offRows > 0 ? ` ${formatCount(this.offRows, 'reading')} met the condition of --off.` : '';
    const learnedRows = this.rows - this.scoredRows - this.offRows;
    if (this.scoredRows === 0)
      return `Nothing was scored: ${off ? '' : 'all '}${formatCount(learnedRows, 'reading')} went into learning.${off}`;
    const found = this.findings === 0 ? 'Nothing unusual' : formatCount(this.findings, 'finding');
    const whose = this.entities > 1 ? ` of ${formatCount(this.entities, 'entity', 'entities')}` : '';
    const learned = `after learning from ${learnedRows.toLocaleString('en-US')}`;
    const shown =
      this.findings > this.gravest.length ? ` The ${this.gravest.length} with the highest scores are above.` : '';
    return `${found} in ${formatCount(this.scoredRows, 'reading')}${whose}, ${learned}.${off}${shown}`;
  }
}

function some(ids: string[]): string {
  return ids.length > 3 ? `${ids.slice(0, 3).join(', ')} and ${ids.length - 3} more` : ids.join(', ');
}
