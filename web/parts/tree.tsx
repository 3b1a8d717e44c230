import type { JSX } from 'preact';
import { keyOf } from '../../src/packet/flow.ts';
import { counted } from '../../src/report/sentences.ts';
import type { Scene, SceneNode } from '../../src/station/views.ts';
import { useWidth } from '../hooks.ts';
import { amend, flowLink } from '../place.ts';
import { useAnswer } from '../station.ts';
import { flowTitle } from '../words.ts';
import { Icon } from './icon.tsx';
import { Refused } from './notice.tsx';
import { layOut } from './tree-layout.ts';
import { TreeNode } from './tree-node.tsx';

interface Props {
  query: URLSearchParams;
  /** None lets the station choose, and the viewer choose another. */
  flow?: string | undefined;
  at: string | undefined;
  title?: string;
}

export function Tree({ query, flow: fixed, at, title = 'Tree' }: Props): JSX.Element {
  const [frame, room] = useWidth();
  const { answer: scene, failure } = useAnswer<Scene>('scene', {
    flow: fixed ?? query.get('flow') ?? undefined,
    at,
    unfold: query.getAll('unfold'),
    fold: query.getAll('fold'),
    focus: query.get('focus') ?? undefined,
  });
  const { flow, flows = [], nodes = [], agentCount = 0 } = scene ?? {};
  return (
    <section class="card tree" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {flow && fixed === undefined && flows.length > 0 ? (
          <select
            aria-label="Flow"
            value={keyOf(flow)}
            onChange={({ currentTarget }) =>
              amend({
                flow: currentTarget.value,
                fold: undefined,
                unfold: undefined,
                focus: undefined,
              })
            }
          >
            {[flow, ...flows].map((each) => (
              <option key={keyOf(each)} value={keyOf(each)}>
                {flowTitle(each)} from {each.source}
              </option>
            ))}
          </select>
        ) : (
          flow && <a href={flowLink(flow, { at })}>{flowTitle(flow)}</a>
        )}
        {agentCount > 0 && <span class="soft">{counted(agentCount, 'agent')}</span>}
        {nodes.length > 0 && <Legend />}
      </header>
      <Refused failure={failure} />
      <div ref={frame} class="frame">
        {nodes.length > 0 && room > 0 && <Drawing nodes={nodes} room={room} />}
        {scene && nodes.length === 0 && (
          <p class="soft empty">
            {at
              ? 'No tree is on record for this moment.'
              : `No agent sees ${flow ? 'this flow' : 'any multicast flow'}.`}
          </p>
        )}
      </div>
    </section>
  );
}

function Drawing({ nodes, room }: { nodes: SceneNode[]; room: number }): JSX.Element {
  const layout = layOut(nodes, room);
  const { width, height, placed, isOutline } = layout;
  return (
    <div
      class={`drawing ${isOutline ? 'outline' : 'wide'}`}
      style={{ width: `${width}px`, height: `${height}px` }}
    >
      <svg width={width} height={height} aria-hidden="true">
        {placed.map(({ node, link }) => (
          <path key={node.id} d={link?.shared} class={node.isWayKnown ? '' : 'unsure'} />
        ))}
        {placed.map(({ node: { id, linkFaults, isWayKnown }, link }) => (
          <path
            key={`own ${id}`}
            d={link?.own}
            class={`${linkFaults.length > 0 ? 'faulty' : ''} ${isWayKnown ? '' : 'unsure'}`}
          />
        ))}
      </svg>
      <ul onKeyDown={(event) => moveFocus(event, nodes)}>
        {placed.map((each) => (
          <TreeNode
            key={each.node.id}
            {...each}
            layout={layout}
            below={nodes.find(({ id }) => id === each.node.above)?.label}
            hasChildren={nodes.some(({ above }) => above === each.node.id)}
          />
        ))}
      </ul>
    </div>
  );
}

/** Up and down go through the nodes, left to the one above and right to the first below. */
function moveFocus(event: KeyboardEvent, nodes: readonly SceneNode[]): void {
  const items = [...(event.currentTarget as Element).children];
  const index = items.findIndex((item) => item.contains(event.target as Node));
  const targets: Record<string, number> = {
    ArrowUp: index - 1,
    ArrowDown: index + 1,
    ArrowLeft: nodes.findIndex(({ id }) => id === nodes[index]?.above),
    ArrowRight: nodes.findIndex(({ above }) => above === nodes[index]?.id),
  };
  const target = items[targets[event.key] ?? -1]?.querySelector<HTMLElement>('.node');
  if (!target) return;
  event.preventDefault();
  target.focus();
}

function Legend(): JSX.Element {
  return (
    <ul class="legend" aria-hidden="true">
      <li class="whole">
        <Icon name="whole" /> whole
      </li>
      <li class="affected">
        <Icon name="warning" /> affected
      </li>
      <li class="faulty">
        <Icon name="cross" /> fault
      </li>
      <li>
        <Icon name="router" /> no agent
      </li>
      <li>
        <span class="dashes" /> way unknown
      </li>
    </ul>
  );
}
