import type { Warning } from '../report/warning.ts';
import { causeOf, codeOf, messageOf, Problem } from '../system/problem.ts';
import type { AgentView, FlowView, IncidentPage, TreeView } from './views.ts';

const TIMEOUT_MS = 10_000;

export interface Answers {
  incidents: IncidentPage;
  trees: { trees: TreeView[] };
  agents: { agents: AgentView[] };
  flows: { flows: FlowView[] };
  warnings: { warnings: Warning[] };
}

/** Asks a station's HTTP API for one of its lists. */
export async function askStation<Name extends keyof Answers>(
  station: URL,
  name: Name,
  query: Record<string, string | number | undefined> = {},
): Promise<Answers[Name]> {
  const url = new URL(`${station.pathname.replace(/\/$/, '')}/api/v1/${name}`, station);
  for (const [field, value] of Object.entries(query)) {
    if (value !== undefined) url.searchParams.set(field, String(value));
  }
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(
    (error: unknown) => {
      const reason = codeOf(causeOf(error)) ?? messageOf(causeOf(error));
      throw new Problem(
        `no station answers at ${station.origin} (${reason}); start hpmm station, or give its --http address as --url`,
      );
    },
  );
  const body = (await response.json().catch(() => undefined)) as
    Record<string, unknown> | undefined;
  if (response.status === 400 && typeof body?.error === 'string') {
    throw new Problem(`the station refused the question: ${body.error}`);
  }
  if (!response.ok || !Array.isArray(body?.[name])) {
    throw new Problem(
      `${url.href} did not answer as a station does (HTTP ${response.status}); give the station's --http address as --url`,
    );
  }
  return body as unknown as Answers[Name];
}
