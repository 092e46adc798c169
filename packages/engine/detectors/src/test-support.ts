export interface Random {
  uniform(): number;
  normal(): number;
}

export function seeded(seed: number): Random {
  let state = seed;
  const uniform = () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), 1 | state);
    bits = (bits + Math.imul(bits ^ (bits >>> 7), 61 | bits)) ^ bits;
    return (((bits ^ (bits >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
  return { uniform, normal: () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()) };
}

/** A value with a deviation of 1 that remembers about `memoryRows`. */
export function wander(random: Random, memoryRows: number): () => number {
  const kept = 1 - 1 / memoryRows;
  let value = random.normal();
  return () => {
    value = kept * value + Math.sqrt(1 - kept * kept) * random.normal();
    return value;
  };
}
