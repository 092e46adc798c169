import type { Mark, Span } from '../charts/model.ts';

/** What the charts of one alert share. */
export interface Frame {
  span: Span;
  marks: Mark[];
  onZoom(span: Span): void;
}
