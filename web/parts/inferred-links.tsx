import type { JSX } from 'preact';
import type { InferredLink, InferredTree } from '../../src/infer/view.ts';
import * as words from '../../src/infer/words.ts';
import { counted, countText, namesText } from '../../src/report/sentences.ts';
import { printable } from '../../src/system/text.ts';
import { useWidth } from '../hooks.ts';
import { Icon } from './icon.tsx';
import { type Geometry, layOut } from './tree-layout.ts';

/** A box has three lines: whom its link leads to, its loss and its delay. */
const GEOMETRY: Geometry = {
  height: 60,
  row: 70,
  narrowest: 216,
  widest: 230,
  leastGap: 36,
  mostGap: 90,
  outlineWidth: 230,
};
/** Of more sound branches than this below one fork, the rest are drawn as one box. */
const SOUND_SHOWN = 4;

interface Box {
  id: string;
  above: string | null;
  link?: InferredLink;
  /** For the box of the rest: how many receivers it stands for. */
  hidden?: number;
}

export function InferredLinks({ tree }: { tree: InferredTree }): JSX.Element {
  const [frame, room] = useWidth();
  const { width, height, nodeWidth, placed, isOutline } = layOut(boxesOf(tree), room, GEOMETRY);
  return (
    <div ref={frame} class="frame" tabIndex={0}>
      {room > 0 && (
        <div
          class={`drawing ${isOutline ? 'outline' : 'wide'}`}
          style={{ width: `${width}px`, height: `${height}px` }}
        >
          <svg width={width} height={height} aria-hidden="true">
            {placed.map(({ node, link }) => (
              <path key={node.id} d={link?.shared} />
            ))}
            {placed.map(({ node, link }) => (
              <path
                key={`own ${node.id}`}
                d={link?.own}
                class={node.link && isFaulty(node.link) ? 'faulty' : ''}
              />
            ))}
          </svg>
          <ul>
            {placed.map(({ node, x, y }) => (
              <li
                key={node.id}
                style={{
                  left: `${x}px`,
                  top: `${y - GEOMETRY.height / 2}px`,
                  width: `${nodeWidth}px`,
                  height: `${GEOMETRY.height}px`,
                }}
              >
                {node.link ? (
                  <LinkBox link={node.link} />
                ) : (
                  <RestBox receivers={node.hidden ?? 0} />
                )}
              </li>
            ))}
          </ul>
        </div>
      )}
    </div>
  );
}

function LinkBox({ link }: { link: InferredLink }): JSX.Element {
  const { receivers, above, evidence, lossy, congested, lossRunPackets, delay } = link;
  const within = (range: string): string => (range ? ` (${range})` : '');
  const label = above === null ? 'From the source' : `To ${namesText(receivers)}`;
  const more = [
    label,
    evidence && `shown by ${words.evidenceText(link)}`,
    lossRunPackets && `loses runs of ${words.numberText(lossRunPackets)}`,
    delay?.p95Ms && `95% are delayed by ${words.msText(delay.p95Ms)} or less`,
  ];
  return (
    <div
      class={`node${isFaulty(link) ? ' faulty critical' : ''}`}
      title={printable(more.filter(Boolean).join(', '))}
    >
      <Icon name={isFaulty(link) ? 'cross' : receivers.length > 1 ? 'router' : 'receiver'} />
      <bdi class="label">{printable(label)}</bdi>
      <span class={`detail${lossy ? ' blamed' : ''}`}>
        {link.unknown.loss === 'dark'
          ? 'nothing arrives'
          : `loss ${words.lossText(link)}${within(words.lossRangeText(link))}`}
      </span>
      <span class={`detail${congested ? ' blamed' : ''}`}>
        delay {delay && '± '}
        {words.spreadText(link)}
        {within(words.spreadRangeText(link))}
      </span>
    </div>
  );
}

function RestBox({ receivers }: { receivers: number }): JSX.Element {
  return (
    <div class="node">
      <Icon name="more" />
      <span class="label">{countText(receivers)} more</span>
      <span class="detail">{counted(receivers, 'receiver')}, no fault seen</span>
    </div>
  );
}

function isFaulty({ lossy, congested, unknown }: InferredLink): boolean {
  return lossy || congested || unknown.loss === 'dark';
}

/** Depth first. Every way to a fault is drawn. */
function boxesOf({ links, congestedAmong }: InferredTree): Box[] {
  const below = links.map((): number[] => []);
  links.forEach(({ above }, index) => below[above ?? -1]?.push(index));
  const matters = (index: number): boolean =>
    isFaulty(links[index] as InferredLink) ||
    congestedAmong.flat().some((names) => names.join() === links[index]?.receivers.join()) ||
    (below[index] ?? []).some(matters);
  const draw = (index: number, above: string | null): Box[] => {
    const id = String(index);
    const children = below[index] ?? [];
    const sound = children.filter((child) => !matters(child));
    const hidden = sound.length > SOUND_SHOWN + 1 ? sound.slice(SOUND_SHOWN) : [];
    const count = hidden.reduce((sum, child) => sum + (links[child]?.receivers.length ?? 0), 0);
    return [
      { id, above, link: links[index] },
      ...children.filter((child) => !hidden.includes(child)).flatMap((child) => draw(child, id)),
      ...(count > 0 ? [{ id: `rest ${id}`, above: id, hidden: count }] : []),
    ];
  };
  return draw(0, null);
}
