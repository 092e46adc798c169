import { useEffect, useLayoutEffect, useRef, useState } from 'react';
import uPlot from 'uplot';
import { usePreferences } from '../shell/preferences.ts';
import { precise, spreadOf } from '../text/numbers.ts';
import { Time } from '../ui/time.tsx';
import type { Chart, ChartLine, Span } from './model.ts';
import { plotData, plotOptions } from './plot-options.ts';

interface Props extends Chart {
  title: string;
  isTall?: boolean;
  /** Dragging across the chart calls this. */
  onZoom?(span: Span): void;
}

export function TimeChart(props: Props) {
  const { title, timesMs, lines, unit, band, isBoolean, isTall } = props;
  const { isDark, timeZone } = usePreferences();
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const newest = useRef(props);
  const [cursor, setCursor] = useState<number>();
  const shape = JSON.stringify([isDark, isBoolean, lines.map(({ isLimit, min }) => [isLimit, Boolean(min)])]);

  useLayoutEffect(() => {
    newest.current = props;
  });

  // biome-ignore lint/correctness/useExhaustiveDependencies: `shape` stands for all that a plot cannot change once it is made
  useEffect(() => {
    const target = element.current as HTMLDivElement;
    const onZoom = newest.current.onZoom && ((span: Span) => newest.current.onZoom?.(span));
    const options = plotOptions({
      element: target,
      timeZone,
      chart: () => newest.current,
      onCursor: setCursor,
      onZoom,
    });
    const made = new uPlot(options, plotData(newest.current), target);
    const sizes = new ResizeObserver(() => made.setSize({ width: target.clientWidth, height: target.clientHeight }));
    sizes.observe(target);
    plot.current = made;
    return () => {
      sizes.disconnect();
      made.destroy();
    };
  }, [shape, timeZone]);

  useEffect(() => plot.current?.setData(plotData(props)), [props]);

  const at =
    cursor !== undefined && cursor < timesMs.length ? cursor : lines[0].values.findLastIndex((value) => value !== null);
  const spread = spreadOf([...(lines[0].min ?? lines[0].values), ...(lines[0].max ?? [])]);
  const [low, high] = [lines[0].min?.[at], lines[0].max?.[at]];
  const show = (value: number | null | undefined) =>
    isBoolean && (value === 0 || value === 1) ? String(value === 1) : precise(value, spread, unit);
  return (
    <figure className="chart">
      <figcaption>
        <strong>{title}</strong>
        {lines.map((line) => (
          <span key={line.label} className={lines.length === 1 ? undefined : line.isLimit ? 'key limit' : 'key line'}>
            {lines.length > 1 && line.label} <b>{show(line.values[at])}</b>
          </span>
        ))}
        {!isBoolean && low !== high && (
          <span className="muted">
            {precise(low, spread)} to {show(high)}
          </span>
        )}
        {band && (
          <span className="key band">
            {band.label}{' '}
            <b>
              {precise(band.low, spread)} to {precise(band.high, spread, unit)}
            </b>
          </span>
        )}
        <span className="when">{at < 0 ? 'No values in this time' : <Time at={timesMs[at]} />}</span>
      </figcaption>
      <div
        ref={element}
        className={isTall ? 'plot tall' : 'plot'}
        role="img"
        aria-label={summaryOf(title, lines[0], unit)}
      />
    </figure>
  );
}

function summaryOf(title: string, { values, min = values, max = values }: ChartLine, unit?: string): string {
  const present = [...min, ...max].filter((value) => value !== null);
  if (present.length === 0) return `${title}: no values`;
  const [low, high] = [Math.min(...present), Math.max(...present)].map((end) => precise(end, spreadOf(present), unit));
  return `${title} over time, from ${low} to ${high}`;
}
