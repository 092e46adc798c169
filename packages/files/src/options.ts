/** A path, or an upload whose size the caller has already bounded. */
export type Source = string | { name: string; data: Buffer };

export type DateOrder = 'dmy' | 'mdy' | 'ymd';
export type DecimalMark = '.' | ',';

export interface ReadOptions {
  timezone?: string;
  dateOrder?: DateOrder;
  decimal?: DecimalMark;
  encoding?: string;
  delimiter?: string;
  sheet?: string;
  timeColumn?: string;
  entityColumn?: string;
  entityId?: string;
  ignore?: string[];
  /** How messages spell an option: `--date-order dmy` (the default) or `date_order=dmy`. */
  spelling?: 'flags' | 'query';
}
