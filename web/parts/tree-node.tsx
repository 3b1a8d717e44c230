import type { JSX } from 'preact';
import { counted, countText } from '../../src/report/sentences.ts';
import { severityOf } from '../../src/report/summary.ts';
import type { Mark, SceneNode } from '../../src/station/views.ts';
import { printable } from '../../src/system/text.ts';
import { amend, here, linkTo } from '../place.ts';
import { KINDS } from '../words.ts';
import { Icon, type IconName } from './icon.tsx';
import { type Layout, NODE_HEIGHT, type Placed } from './tree-layout.ts';

const HEALTH: Record<SceneNode['health'], { icon?: IconName; word?: string }> = {
  whole: { icon: 'whole' },
  affected: { icon: 'warning', word: 'affected' },
  silent: { icon: 'silent', word: 'no packets' },
  down: { icon: 'cross', word: 'not heard' },
  unknown: {},
};
const TYPES: Record<SceneNode['type'], IconName> = {
  source: 'source',
  agent: 'more',
  router: 'router',
  receiver: 'receiver',
  rest: 'more',
};
/** These have to fit on a link. */
const SHORT_KINDS: Partial<typeof KINDS> = {
  duplicates: 'Copies',
  reordering: 'Order',
  'source-silent': 'Silent',
  partition: 'Cut',
  'agent-down': 'Down',
  'route-change': 'Route',
};

interface Props extends Placed {
  layout: Layout;
  /** The label of the node above. */
  below: string | undefined;
  hasChildren: boolean;
}

export function TreeNode({ node, x, y, layout, below, hasChildren }: Props): JSX.Element {
  const { id, type, label, health, folded, faults, linkFaults } = node;
  const { icon, word } = HEALTH[health];
  const detail =
    type === 'rest' && folded ? foldedText(folded) : (type === 'agent' && word) || node.detail;
  const looks = `node ${type} ${health}${faults.length > 0 ? ' faulty' : ''}`;
  const content = (
    <>
      <Icon name={type === 'agent' && icon ? icon : TYPES[type]} />
      <bdi class="label">{printable(label)}</bdi>
      <span class="detail">{detail}</span>
      {below !== undefined && <span class="unseen">, below {printable(below)}</span>}
    </>
  );
  const title = printable(
    type === 'receiver' ? `${label}, ${id.replace(':', ' ')}` : `${label}, ${detail}`,
  );
  const own = { class: looks, title, 'data-node': id };
  return (
    <li
      style={{
        left: `${x}px`,
        top: `${y - NODE_HEIGHT / 2}px`,
        width: `${layout.nodeWidth}px`,
        height: `${NODE_HEIGHT}px`,
      }}
    >
      {type === 'agent' ? (
        <a {...own} href={linkTo('agents', id)}>
          {content}
        </a>
      ) : type === 'rest' ? (
        <button {...own} onClick={() => unfold(node.above ?? '')}>
          {content}
        </button>
      ) : (
        <div {...own} tabIndex={-1}>
          {content}
        </div>
      )}
      <span class="on-link">
        {linkFaults.map((mark) => (
          <Sign key={mark.incident} mark={mark} where={`on the link to ${label}`} />
        ))}
      </span>
      <span class="on-node">
        {faults.map((mark) => (
          <Sign key={mark.incident} mark={mark} where={`at ${label}`} />
        ))}
      </span>
      {folded && type !== 'rest' && (
        <button
          class={`fold closed${folded.affected > 0 ? ' affected' : ''}`}
          aria-expanded="false"
          aria-label={`Unfold ${label}: ${foldedText(folded)}`}
          title={`Unfold: ${foldedText(folded)}`}
          onClick={() => unfold(id)}
        >
          {folded.faults > 0 ? (
            <Icon name="cross" />
          ) : (
            folded.affected > 0 && <Icon name="warning" />
          )}
          +{folded.agents > 0 && countText(folded.agents)}
        </button>
      )}
      {hasChildren && (
        <button
          class="fold"
          aria-expanded="true"
          aria-label={`Fold ${label}`}
          title="Fold"
          onClick={() => fold(id)}
        >
          −
        </button>
      )}
    </li>
  );
}

function Sign({ mark: { incident, kind }, where }: { mark: Mark; where: string }): JSX.Element {
  const name = printable(`${KINDS[kind]} ${where}`);
  return (
    <a
      class={`sign ${severityOf(kind)}`}
      href={linkTo('incidents', incident)}
      aria-label={name}
      title={name}
    >
      <Icon name="cross" />
      {SHORT_KINDS[kind] ?? KINDS[kind]}
    </a>
  );
}

function foldedText({ agents, affected, faults }: NonNullable<SceneNode['folded']>): string {
  if (faults > 0) return `${countText(affected)} hit, ${counted(faults, 'fault')}`;
  if (agents + affected === 0) return 'no agents';
  if (affected === 0) return `${counted(agents, 'agent')}, whole`;
  return affected >= agents
    ? `${countText(affected)} affected`
    : `${countText(affected)} of ${countText(agents)} hit`;
}

function unfold(id: string): void {
  const { query } = here();
  amend({
    unfold: [...query.getAll('unfold'), id],
    fold: query.getAll('fold').filter((each) => each !== id),
  });
}

function fold(id: string): void {
  const { query } = here();
  amend({
    fold: [...query.getAll('fold'), id],
    unfold: query.getAll('unfold').filter((each) => each !== id),
  });
}
