import type { JSX } from 'preact';
import type { IncidentView } from '../../src/station/views.ts';
import { WarningList } from './warning-list.tsx';

/** The storms of unreachables that were heard from a partition's place. */
export function AttachedWarnings({ incident }: { incident: IncidentView }): JSX.Element | null {
  if (!incident.warnings) return null;
  return (
    <section>
      <h2>Unreachables from this place</h2>
      <WarningList warnings={incident.warnings} />
    </section>
  );
}
