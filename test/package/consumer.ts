/** A user's program, which is type-checked and run beside an installed hpmm. */
import { analyze, type Incident, StationClient } from 'hpmm';

function lineOf({ kind, location, packets }: Incident): string {
  return `${kind} ${location.upstream} > ${location.downstream.join()} ${packets.lost.toFixed()}`;
}

export async function analysed(paths: string[]): Promise<string[]> {
  return (await analyze(paths, { linkLocal: false })).incidents.map(lineOf);
}

export async function reported(station = new StationClient()): Promise<string[]> {
  const lines = [];
  for await (const incident of station.incidents({ kind: 'loss' })) lines.push(lineOf(incident));
  return lines;
}

export function mistakes(station: StationClient, incident: Incident): string {
  // @ts-expect-error There is no such kind.
  station.incidents({ kind: 'gremlins' });
  // @ts-expect-error A count is a number, and not `any`.
  return incident.packets.lost;
}
