import { DAY_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import uPlot from 'uplot';
import { tickLabels } from '../text/numbers.ts';
import { breaksOf, type Chart, type Span } from './model.ts';

const FONT = '11px system-ui, sans-serif';
const MIN_DRAG_PX = 6;
const CHARACTER_PX = 6.5;

/** For ticks at least this far apart: the label, then what it becomes when the year, month or day has changed. */
const TIME_LABELS = [
  [365 * DAY_MS, '{YYYY}', null, null, null, null, null, null, 1],
  [28 * DAY_MS, '{MMM}', '\n{YYYY}', null, null, null, null, null, 1],
  [DAY_MS, '{D} {MMM}', '\n{YYYY}', null, null, null, null, null, 1],
  [MINUTE_MS, '{HH}:{mm}', '\n{D} {MMM}', null, '\n{D} {MMM}', null, null, null, 1],
  [SECOND_MS, '{HH}:{mm}:{ss}', '\n{D} {MMM}', null, '\n{D} {MMM}', null, null, null, 1],
  [1, ':{ss}.{fff}', '\n{HH}:{mm}', null, '\n{HH}:{mm}', null, '\n{HH}:{mm}', null, 1],
];

export interface PlotNeeds {
  element: HTMLElement;
  timeZone: string;
  /** The newest, since a plot outlives its data. */
  chart(): Chart;
  onCursor(index: number | undefined): void;
  onZoom?(span: Span): void;
}

/** A value that is missing is bridged; only a gap in time breaks a line. */
export function plotData({ timesMs, lines }: Chart): uPlot.AlignedData {
  const columns = lines.flatMap(({ values, min = values, max = values }) => [max, min, values]);
  return [timesMs, ...columns.map((column) => column.map((value) => value ?? undefined))];
}

export function plotOptions({ element, timeZone, chart, onCursor, onZoom }: PlotNeeds): uPlot.Options {
  const style = getComputedStyle(element);
  const colour = (name: string) => style.getPropertyValue(`--${name}`);
  const { lines, isBoolean } = chart();
  const axis = {
    font: FONT,
    stroke: colour('muted'),
    ticks: { show: false },
    grid: { stroke: colour('grid'), width: 1 },
  };

  function seriesOf(at: number): uPlot.Series[] {
    const breaks = () => breaksOf(chart().timesMs, chart().lines[at].values, chart().gapMs);
    const gaps: uPlot.Series.GapsRefiner = (plot) =>
      breaks().gaps.map(
        (ends) => ends.map((end) => Math.round(plot.valToPos(plot.data[0][end], 'x', true))) as uPlot.Series.Gap,
      );
    const paths = isBoolean ? uPlot.paths.stepped?.({ align: 1 }) : undefined;
    const stroke = colour(lines[at].isLimit ? 'limit' : 'line');
    // Shading alone would hide a spike that is one step wide.
    const edge = { gaps, paths, stroke: lines[at].min ? stroke : 'transparent', width: 0.6, points: { show: false } };
    const points = lines[at].isLimit
      ? { show: false }
      : {
          size: 4,
          space: 14,
          fill: stroke,
          filter: (_: uPlot, __: number, show: boolean) => (show ? null : breaks().lone),
        };
    return [edge, edge, { gaps, paths, stroke, points, width: 1.5, dash: lines[at].isLimit ? [6, 4] : undefined }].map(
      (one) => ({ ...one }),
    );
  }

  function valueRange(_: uPlot, min: number | null, max: number | null): uPlot.Range.MinMax {
    const { covers = [], band } = chart();
    if (isBoolean) return [-0.15, 1.15];
    const all = [min, max, band?.low, band?.high, ...covers].filter((value) => typeof value === 'number');
    if (all.length === 0) return [0, 1];
    const [low, high] = [Math.min(...all), Math.max(...all)];
    const margin = 0.08 * (high - low || Math.abs(high) || 1);
    return [low - margin, high + margin];
  }

  function drawBand(plot: uPlot): void {
    const { band } = chart();
    if (!band) return;
    const [top, bottom] = [band.high, band.low].map((value) => plot.valToPos(value, 'y', true));
    plot.ctx.save();
    plot.ctx.fillStyle = colour('band');
    plot.ctx.fillRect(plot.bbox.left, top, plot.bbox.width, bottom - top);
    plot.ctx.restore();
  }

  function drawMarks(plot: uPlot): void {
    const { ctx, bbox } = plot;
    const size = 5 * uPlot.pxRatio;
    ctx.save();
    for (const { timeMs, severity } of chart().marks ?? []) {
      const x = Math.round(plot.valToPos(timeMs, 'x', true));
      if (x < bbox.left || x > bbox.left + bbox.width + 1) continue;
      ctx.fillStyle = colour(severity.toLowerCase());
      ctx.fillRect(x - uPlot.pxRatio / 2, bbox.top, uPlot.pxRatio, bbox.height);
      ctx.fill(new Path2D(`M${x} ${bbox.top}l${size} ${-1.4 * size}h${-2 * size}z`));
    }
    ctx.restore();
  }

  function zoom(plot: uPlot): void {
    const { left, width } = plot.select;
    plot.setSelect({ left: 0, width: 0, top: 0, height: 0 }, false);
    if (width >= MIN_DRAG_PX) onZoom?.({ fromMs: plot.posToVal(left, 'x'), toMs: plot.posToVal(left + width, 'x') });
  }

  return {
    width: element.clientWidth,
    height: element.clientHeight,
    ms: 1,
    padding: [10, 18, 0, 0],
    tzDate: (timeMs) => uPlot.tzDate(new Date(timeMs), timeZone),
    legend: { show: false },
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: onZoom !== undefined, y: false, setScale: false },
      sync: { key: 'time', filters: { pub: (type) => type === 'mousemove' } },
    },
    scales: { x: { range: () => [chart().span.fromMs, chart().span.toMs] }, y: { range: valueRange } },
    axes: [
      { ...axis, values: TIME_LABELS, size: 34, space: 70, gap: 4, lineGap: 1.2 },
      isBoolean
        ? { ...axis, size: 52, splits: [0, 1], values: ['false', 'true'] }
        : {
            ...axis,
            size: (_, labels) => Math.max(52, ...(labels ?? []).map(({ length }) => 14 + CHARACTER_PX * length)),
            space: 26,
            values: (_, ticks) => tickLabels(ticks),
          },
    ],
    series: [{}, ...[...lines.keys()].flatMap(seriesOf)],
    bands: lines.flatMap(({ isLimit }, at) =>
      isLimit ? [] : { series: [3 * at + 1, 3 * at + 2], fill: colour('spread') },
    ),
    hooks: {
      drawClear: [drawBand],
      draw: [drawMarks],
      setSelect: [zoom],
      setCursor: [(plot) => onCursor(plot.cursor.idx ?? undefined)],
    },
  };
}
