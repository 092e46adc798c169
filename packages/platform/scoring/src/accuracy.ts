export interface Labelled {
  score: number;
  flag: boolean;
  isFault: boolean;
}

/** A measure is null where it would divide by zero, as recall does without a fault. */
export function accuracyOf(cases: Labelled[]) {
  const count = (flag: boolean, isFault: boolean) =>
    cases.filter((each) => each.flag === flag && each.isFault === isFault).length;
  const [caught, missed, falseFlags] = [count(true, true), count(false, true), count(true, false)];
  return {
    labels: cases.length,
    caught,
    missed,
    false_flags: falseFlags,
    accuracy: ratio(cases.length - missed - falseFlags, cases.length),
    precision: ratio(caught, caught + falseFlags),
    recall: ratio(caught, caught + missed),
    f1: ratio(2 * caught, 2 * caught + missed + falseFlags),
    auc: areaUnderCurve(cases),
  };
}

export function ratio(part: number, whole: number): number | null {
  return whole > 0 ? part / whole : null;
}

/** The chance that a fault scores higher than a normal case. A tie counts half. */
function areaUnderCurve(cases: Labelled[]): number | null {
  const sorted = cases.toSorted((a, b) => a.score - b.score);
  let [wins, normalsBelow] = [0, 0];
  for (let from = 0, to = 0; from < sorted.length; from = to) {
    let faults = 0;
    for (; to < sorted.length && sorted[to].score === sorted[from].score; to++) faults += Number(sorted[to].isFault);
    const normals = to - from - faults;
    wins += faults * (normalsBelow + normals / 2);
    normalsBelow += normals;
  }
  return ratio(wins, normalsBelow * (cases.length - normalsBelow));
}
