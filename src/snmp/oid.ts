export type Oid = readonly number[];

/** In the order of a walk. */
export function compareOids(a: Oid, b: Oid): number {
  const at = a.findIndex((part, index) => part !== b[index]);
  return at < 0 ? a.length - b.length : (a[at] ?? 0) - (b[at] ?? -1);
}

export function isWithin(oid: Oid, subtree: Oid): boolean {
  return subtree.every((part, index) => part === oid[index]);
}
