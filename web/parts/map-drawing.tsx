import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { counted, countText } from '../../src/report/sentences.ts';
import type { ExcerptView, NodeView } from '../../src/station/map/view.ts';
import { linkText } from '../../src/station/map/words.ts';
import { printable } from '../../src/system/text.ts';
import { amended, linkTo } from '../place.ts';
import { KINDS } from '../words.ts';
import { Icon } from './icon.tsx';
import { type Layout, layOut, NODE } from './map-layout.ts';

const MOST_SIGNS = 2;
/** The view is scrolled to the first of these that is drawn. */
const WORTH_SEEING = ['[aria-current]', '.match', '.sign', '.node'];
const STEPS: Record<string, [x: number, y: number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

export function MapDrawing({ excerpt }: { excerpt: ExcerptView }): JSX.Element {
  const { width, height, nodes, links } = layOut(excerpt);
  const frame = useRef<HTMLDivElement>(null);
  const match = nodes.find(({ node }) => node.isMatch)?.node.id;
  useEffect(() => {
    const [element] = WORTH_SEEING.flatMap((each) => frame.current?.querySelector(each) ?? []);
    element?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
  }, [excerpt.focus, match]);

  const move = (event: KeyboardEvent): void => {
    const anchors = [...(frame.current?.querySelectorAll<HTMLElement>('a.node') ?? [])];
    const [from, step] = [nodes[anchors.indexOf(event.target as HTMLElement)], STEPS[event.key]];
    if (!from || !step) return;
    event.preventDefault();
    anchors[nextIn(nodes, from, step)]?.focus();
  };
  return (
    <div class="frame" ref={frame} onKeyDown={move}>
      <div class="drawing" style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} aria-hidden="true">
          {links.map(({ link, path, bar, isCurve, x, y }) => {
            const isUnsure = link.silentHops > 0 || link.isTunnel;
            const looks = `${isUnsure ? 'unsure' : ''} ${link.incidents.length > 0 ? 'faulty' : ''}`;
            return (
              <g key={link.id}>
                <path d={path} class={looks} />
                {bar && <path d={bar} class={`lan ${looks}`} />}
                {!isCurve && (
                  <text x={x} y={y - 5}>
                    {linkText(link)}
                  </text>
                )}
              </g>
            );
          })}
        </svg>
        <ul aria-label="Nodes">
          {nodes.map(({ node, x, y }) => (
            <li key={node.id} style={boxAt(x, y)}>
              <Node node={node} isCurrent={node.id === excerpt.focus} />
            </li>
          ))}
        </ul>
        {links.map(({ link, x, y }) => (
          <span key={link.id} class="on-wire" style={{ left: `${x}px`, top: `${y}px` }}>
            <Signs incidents={link.incidents} />
          </span>
        ))}
      </div>
    </div>
  );
}

function Node(props: { node: ExcerptView['nodes'][number]; isCurrent: boolean }): JSX.Element {
  const { id, type, name, state, addresses, incidents, folded, foldedFaults, isMatch } = props.node;
  const looks = [
    type,
    state === 'down' && 'down',
    incidents.length > 0 && 'faulty',
    foldedFaults > 0 && 'affected',
    isMatch && 'match',
  ];
  const kind =
    foldedFaults > 0
      ? counted(foldedFaults, 'fault') + ' in'
      : state === 'down'
        ? 'not heard'
        : type;
  return (
    <>
      <a
        class={`node ${looks.filter(Boolean).join(' ')}`}
        href={amended({ focus: id })}
        aria-current={props.isCurrent ? 'true' : undefined}
        title={printable([name, ...addresses.filter((each) => each !== name)].join(', '))}
      >
        <Icon name={type !== 'agent' ? type : state === 'down' ? 'cross' : 'receiver'} />
        <span class="label">{printable(name)}</span>
        <span class="detail">
          {kind}
          {folded > 0 && <b> +{countText(folded)}</b>}
        </span>
      </a>
      <span class="on-node">
        <Signs incidents={incidents} />
      </span>
    </>
  );
}

export function Signs({ incidents }: Pick<NodeView, 'incidents'>): JSX.Element {
  return (
    <>
      {incidents.slice(0, MOST_SIGNS).map(({ id, kind }) => (
        <a key={id} class="sign" href={linkTo('incidents', id)}>
          <Icon name="cross" />
          {KINDS[kind]}
        </a>
      ))}
    </>
  );
}

function boxAt(x: number, y: number): Record<string, string> {
  const { width, height } = NODE;
  return { left: `${x}px`, top: `${y - height / 2}px`, width: `${width}px`, height: `${height}px` };
}

/** The nearest that lies in a direction. Up and down keep to the column. */
function nextIn(
  nodes: Layout['nodes'],
  from: Layout['nodes'][number],
  [dx, dy]: [number, number],
): number {
  const distances = nodes.map(({ x, y }) => {
    const isThere = dx === 0 ? x === from.x && (y - from.y) * dy > 0 : (x - from.x) * dx > 0;
    return isThere ? Math.hypot(x - from.x, y - from.y) : Infinity;
  });
  const least = Math.min(...distances);
  return least < Infinity ? distances.indexOf(least) : -1;
}
