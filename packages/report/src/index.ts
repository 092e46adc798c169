export { type Series, SeriesCollector } from './collector.ts';
export { CsvWriter, csvField, csvLine, LineWriter } from './csv.ts';
export { type Finding, type Report, type ReportEntity, renderReport, type Severity } from './page.ts';
export { formatCount, formatNumber, formatSpan, formatTime, plainText } from './wording.ts';
