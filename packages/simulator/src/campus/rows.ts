/** The campus's files. The first column names the entity. */
export const CAMPUS_COLUMNS = {
  students: ['entity_id', 'faculty', 'entry_age'],
  records: ['student_id', 'time', 'status', 'year', 'fees', 'failed_modules'],
  coursework: ['student_id', 'time', 'mark', 'days_late', 'missed'],
  budgets: ['account_id', 'time', 'monthly', 'committed'],
  payments: ['account_id', 'time', 'amount'],
  research: ['department_id', 'time', 'researchers', 'under_review', 'papers_12m'],
} as const;

export type CampusFile = keyof typeof CAMPUS_COLUMNS;

export type Cell = string | number | null;

/** A row as a part of the campus gives it. The campus adds the time. */
export type UntimedRow = {
  [File in CampusFile]: {
    file: File;
    cells: Record<Exclude<(typeof CAMPUS_COLUMNS)[File][number], 'time'>, Cell>;
  };
}[CampusFile];

/** A student's place, an account or a department. */
export interface CampusPart {
  /** Its rows of tables and attributes, as they stand. */
  standing(): UntimedRow[];
  /** What happens on a day. Day 0 is the first that is shown. */
  live(day: number): Iterable<UntimedRow>;
}
