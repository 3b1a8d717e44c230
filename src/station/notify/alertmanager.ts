import { labelsOf } from '../labels.ts';
import { post, withoutCredentials } from './post.ts';
import type { Notice, Receiver } from './receiver.ts';
import { wordsOf } from './words.ts';

const ALERTS = '/api/v2/alerts';
/** An alert ends by itself after this. It is long, so that a dead station doesn't look like a mended network. */
const LIFE_MS = 24 * 3_600_000;
const MAX_ALERTS_PER_POST = 200;

/** Alertmanager forgets its alerts when it restarts, so it is reminded of those that are open. */
export function alertmanager(base: URL): Receiver {
  const url = new URL(base);
  url.pathname = base.pathname.replace(/(\/api\/v2\/alerts)?\/?$/, ALERTS);
  return {
    label: `alertmanager ${url.host}`,
    identity: `alertmanager ${withoutCredentials(url)}`,
    send: (notice, signal) => post(url, [alertOf(notice)], signal),
    remind: async (open, signal) => {
      for (let at = 0; at < open.length; at += MAX_ALERTS_PER_POST)
        await post(url, open.slice(at, at + MAX_ALERTS_PER_POST).map(alertOf), signal);
    },
  };
}

function alertOf(notice: Notice): object {
  const { type, incident, announced, url } = notice;
  const nowMs = Date.now();
  return {
    labels: {
      alertname: 'HpmmIncident',
      incident: incident.id,
      ...labelsOf(incident.kind, announced),
    },
    annotations: wordsOf(notice),
    // The agent's clock may be ahead, and an alert can't end before it starts.
    startsAt: new Date(Math.min(Date.parse(incident.start), nowMs - 1)).toISOString(),
    endsAt: new Date(type === 'opened' ? nowMs + LIFE_MS : nowMs).toISOString(),
    ...(url && { generatorURL: url }),
  };
}
