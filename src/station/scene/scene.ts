import { dropOldest } from '../../control/drop-oldest.ts';
import { type FlowKey, flowOf, keyOf } from '../../packet/flow.ts';
import { byUrgency } from '../../report/summary.ts';
import { naturally } from '../../system/text.ts';
import type { StationStore } from '../store.ts';
import type { Scene } from '../views.ts';
import { type Choices, fold } from './folding.ts';
import { hits, mark } from './marks.ts';
import { type AddressesOf, Topology } from './topology.ts';

const MAX_OTHER_FLOWS = 100;
const MAX_KEPT = 20;

export interface SceneQuery extends Choices {
  /** None means that of the most urgent incident, or else the first. */
  flow: FlowKey | undefined;
  atMs: number | undefined;
}

/** Every screen asks again after each change, and most of them for the same. */
export class Scenes {
  private readonly drawn = new Map<string, Promise<Scene>>();

  constructor(
    private readonly store: StationStore,
    private readonly addressesOf: AddressesOf,
  ) {}

  get(query: SceneQuery): Promise<Scene> {
    const key = JSON.stringify([this.store.edition, query]);
    const scene = this.drawn.get(key) ?? sceneOf(this.store, this.addressesOf, query);
    scene.catch(() => this.drawn.delete(key));
    dropOldest(this.drawn.set(key, scene), MAX_KEPT);
    return scene;
  }
}

/** One flow's tree as it is to be drawn, with the incidents that were open. */
export async function sceneOf(
  store: StationStore,
  addressesOf: AddressesOf,
  query: SceneQuery,
): Promise<Scene> {
  const incidents = (await store.openAt(query.atMs)).sort(byUrgency);
  const names = new Map(store.trees.flowsAt(query.atMs).map(({ flow, name }) => [flow, name]));
  const hit = incidents.flatMap(({ flows }) => flows.map(keyOf));
  const flows = [...new Set([...hit, ...[...names.keys()].sort(naturally)])];
  const choiceOf = (key: FlowKey): Scene['flows'][number] => ({
    ...flowOf(key),
    name: names.get(key) ?? null,
  });
  const flow = query.flow ?? flows[0];
  if (flow === undefined) return { flow: null, flows: [], agentCount: 0, nodes: [] };

  const tree = await store.trees.treeAt(flow, query.atMs);
  const topology = new Topology(flowOf(flow).source, tree, addressesOf);
  const own = incidents.filter((incident) => hits(incident, flow, tree));
  for (const incident of own) mark(topology, incident);
  return {
    flow: choiceOf(flow),
    flows: flows
      .filter((other) => other !== flow)
      .slice(0, MAX_OTHER_FLOWS)
      .map(choiceOf),
    agentCount: tree.size,
    nodes: tree.size + own.length > 0 ? fold(topology.top, query) : [],
  };
}
