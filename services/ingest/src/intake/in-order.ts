/** Returns a function that holds back the outcome of `work` until that of all earlier work with the same key is out. */
export function inOrderOfCalls(): <Result>(key: string, work: Promise<Result>) => Promise<Result> {
  const lastOf = new Map<string, Promise<unknown>>();
  return (key, work) => {
    const outcome = Promise.allSettled([lastOf.get(key), work]).then(() => work);
    // What is kept must not hold the result, which is large.
    lastOf.set(key, outcome.then(ignore, ignore));
    return outcome;
  };
}

function ignore(): void {}
