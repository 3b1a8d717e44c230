import { type Metric, type Sample, zeros } from '../http/metrics.ts';
import { type IncidentKind, incidentSchema } from '../report/incident.ts';
import { hitCount } from '../report/sentences.ts';
import { byUrgency } from '../report/summary.ts';
import type { Directory } from './directory.ts';
import { labelsOf } from './labels.ts';
import type { StationStore } from './store.ts';

const KINDS = incidentSchema.shape.kind.options;

/** Nothing here has a series for each agent or flow. Those are the agents' own. */
export class StationMetrics {
  private readonly opened = new Map<IncidentKind, number>(KINDS.map((kind) => [kind, 0]));

  constructor(
    private readonly store: StationStore,
    private readonly directory: Directory,
  ) {
    store.events.on('event', ({ type, incident: { kind } }) => {
      if (type === 'opened') this.opened.set(kind, (this.opened.get(kind) ?? 0) + 1);
    });
  }

  async collect(nowMs: number): Promise<Metric[]> {
    const { store, directory } = this;
    const open = (await store.openAt()).sort(byUrgency);
    const perPlace = (value: (incident: (typeof open)[number]) => number): Sample[] =>
      open.map((incident) => [labelsOf(incident.kind, incident.location), value(incident)]);
    return [
      {
        name: 'hpmm_incident_open',
        help: 'Open incidents of this kind at this place.',
        samples: perPlace(() => 1),
      },
      {
        name: 'hpmm_incident_acknowledged',
        help: 'How many of those have been acknowledged.',
        samples: perPlace(({ acknowledgement }) => Number(acknowledgement !== undefined)),
      },
      {
        name: 'hpmm_incident_affected_agents',
        help: 'The agents that they affect.',
        samples: perPlace(({ affectedCount }) => affectedCount),
      },
      {
        name: 'hpmm_incident_damaged_packets',
        help: 'The packets that they have lost, duplicated or reordered so far.',
        samples: perPlace(({ packets }) => hitCount(packets)),
      },
      {
        name: 'hpmm_incidents_open',
        help: 'All open incidents.',
        samples: [...zeros('kind', KINDS), ...open.map(({ kind }): Sample => [{ kind }, 1])],
      },
      {
        name: 'hpmm_incidents_opened_total',
        help: 'How often an incident has opened or reopened.',
        samples: [...this.opened].map(([kind, count]) => [{ kind }, count]),
      },
      {
        name: 'hpmm_incidents_stored',
        help: 'Incidents in the store.',
        samples: store.catalogue.size,
      },
      {
        name: 'hpmm_agents',
        help: 'Agents that the station knows.',
        samples: Object.entries(directory.census(nowMs)).map(([state, count]) => [
          { state },
          count,
        ]),
      },
      {
        name: 'hpmm_flows',
        help: 'Flows that any agent sees.',
        samples: store.trees.flowsAt().length,
      },
      {
        name: 'hpmm_warnings',
        help: 'Warnings that hold now.',
        samples: directory.warnings(nowMs).map(({ code }) => [{ code }, 1]),
      },
    ];
  }
}
