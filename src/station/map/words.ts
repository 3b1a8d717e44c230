/** What the map's tables, exports and page say alike. */
import { counted } from '../../report/sentences.ts';
import type { Evidence, LinkView, MapView } from './view.ts';

export const EVIDENCE_TEXT: Record<Evidence, string> = {
  agent: "an agent's own address",
  mrinfo: 'mrinfo',
  hello: 'PIM hellos',
  probe: "a neighbour's probe",
  trace: 'traces',
  subnet: 'a subnet with room for two',
};

export const NO_SURVEYOR =
  'No agent may ask routers, so one without an agent can appear once for each of its addresses. Give some agents --allow probes.';

/** Empty for a plain link whose subnet is not known. */
export function linkText({ subnet, isTunnel, silentHops }: LinkView): string {
  if (silentHops > 0) return counted(silentHops, 'silent hop');
  return isTunnel ? 'tunnel' : (subnet ?? '');
}

export function summaryText({ agents, routers, sources, links }: MapView['summary']): string {
  const others = [counted(routers, 'router'), ...(sources > 0 ? [counted(sources, 'source')] : [])];
  return `${counted(agents, 'agent')}, ${others.join(' and ')} without one, ${counted(links, 'link')}`;
}
