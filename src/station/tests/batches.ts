/** Agents that don't answer each take a time-out, and many must fit into a hold time. */
const AT_ONCE = 200;

/** Does something for each, with a bound on how many are under way. */
export async function inBatches<T>(
  all: readonly T[],
  act: (each: T) => Promise<unknown>,
): Promise<void> {
  const left = all.values();
  const work = async (): Promise<void> => {
    for (const each of left) await act(each);
  };
  await Promise.all(Array.from({ length: Math.min(AT_ONCE, all.length) }, work));
}
