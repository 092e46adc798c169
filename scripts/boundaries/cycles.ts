/** One cycle for each edge that closes one in a depth-first search, as a path that ends where it starts. */
export function cyclesIn(edges: ReadonlyMap<string, string[]>): string[][] {
  const cycles: string[][] = [];
  const path: string[] = [];
  const done = new Set<string>();
  function visit(node: string): void {
    if (path.includes(node)) cycles.push([...path.slice(path.indexOf(node)), node]);
    if (path.includes(node) || done.has(node)) return;
    path.push(node);
    for (const next of edges.get(node) ?? []) visit(next);
    path.pop();
    done.add(node);
  }
  for (const node of edges.keys()) visit(node);
  return cycles;
}
