/** An expected flow may be known by its group alone. The unspecified address then stands for any source, and port 0 for any port. */
import type { Flow } from '../packet/flow.ts';

/** With the name that a rule gives it. */
export interface NamedFlow extends Flow {
  name?: string | undefined;
}

export function likeOf(group: string, source = anySourceFor(group), port = 0): Flow {
  return { source, group, port };
}

export function isLike(flow: Flow, like: Flow): boolean {
  return (
    flow.group === like.group &&
    (like.port === 0 || flow.port === like.port) &&
    (like.source === anySourceFor(like.group) || flow.source === like.source)
  );
}

function anySourceFor(group: string): string {
  return group.includes(':') ? '::' : '0.0.0.0';
}
