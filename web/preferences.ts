/** What this browser keeps. Where it may store nothing, that lasts for as long as the page. */
type Name = 'token' | 'theme' | 'name' | 'test-group';

const kept = new Map<Name, string>();

export function recall(name: Name): string | undefined {
  try {
    return kept.get(name) ?? localStorage.getItem(keyOf(name)) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(name: Name, value: string): void {
  kept.set(name, value);
  try {
    localStorage.setItem(keyOf(name), value);
  } catch {
    // It is kept above.
  }
}

/** Two stations may lie behind one proxy. */
function keyOf(name: Name): string {
  return `hpmm ${location.pathname} ${name}`;
}
