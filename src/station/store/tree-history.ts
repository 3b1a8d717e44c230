import type { FlowStatus } from '../../hierarchy/messages.ts';
import { treeChanges } from '../../hierarchy/tree-changes.ts';
import type { FlowKey } from '../../packet/flow.ts';
import { type Batch, type Database, numbered, under } from '../../system/database.ts';
import type { Sighting } from '../tree-view.ts';

/** A `Span` for each flow. */
const SPAN = 'flow/';
/** Below this, a tree is not written whole again, however small it is. */
const MIN_CHANGES = 64;
const NONE = new Map<FlowKey, FlowStatus>();

export type Tree = ReadonlyMap<string, Sighting>;

/** When a flow had a tree. */
export interface Span {
  flow: FlowKey;
  name: string | null;
  firstMs: number;
  /** Null while it has one. */
  lastMs: number | null;
}

/** A tree's changes at one moment, or all of it. */
interface Frame {
  isWhole: boolean;
  sightings: Sighting[];
  gone: string[];
}

interface Growing {
  tree: Map<string, Sighting>;
  /** The agents that have changed since the last frame. */
  changed: Set<string>;
  /** How many changes follow the last whole frame. Infinite if the next has to be whole. */
  changes: number;
}

/**
 * Each flow's tree, now and at any past moment. A tree is written whole once its changes outnumber
 * its agents, so both writing and reading back cost in proportion to its size.
 */
export class TreeHistory {
  /** Rises with each write. */
  edition = 0;
  private readonly growing = new Map<FlowKey, Growing>();
  private readonly entered = new Map<
    string,
    { flows: Map<FlowKey, FlowStatus>; isDown: boolean }
  >();
  private readonly changed = new Set<FlowKey>();
  private writtenMs = 0;

  private constructor(
    private readonly database: Database,
    private readonly spans: Map<FlowKey, Span>,
  ) {
    // The trees of an earlier run end with the first write, unless their agents are back by then.
    for (const { flow, lastMs } of spans.values()) if (lastMs === null) this.touch(flow);
  }

  static async open(database: Database): Promise<TreeHistory> {
    const spans = await database.values<string, Span>(under(SPAN)).all();
    return new TreeHistory(database, new Map(spans.map((span) => [span.flow, span])));
  }

  get firstMs(): number {
    return [...this.spans.values()].reduce((ms, { firstMs }) => Math.min(ms, firstMs), Infinity);
  }

  /** Takes note of all of an agent's flows. */
  enter(agent: string, flows: ReadonlyMap<FlowKey, FlowStatus>, isDown: boolean): void {
    const before = this.entered.get(agent);
    const { flows: moved, gone } = treeChanges(before?.flows ?? NONE, flows);
    for (const status of before?.isDown === isDown ? moved : flows.values())
      this.touch(status.flow, agent).set(agent, { agent, status, ...(isDown && { isDown }) });
    for (const flow of gone) this.touch(flow, agent).delete(agent);
    this.entered.set(agent, { flows: new Map(flows), isDown });
  }

  /** Stores what has been entered. It is not synced. Calls must not overlap. */
  async write(nowMs: number): Promise<void> {
    if (this.changed.size === 0) return;
    const atMs = (this.writtenMs = Math.max(Math.floor(nowMs), this.writtenMs + 1));
    const flows = [...this.changed];
    this.changed.clear();
    const batch = this.database.batch();
    for (const flow of flows) this.stage(batch, flow, atMs);
    try {
      await batch.write();
    } catch (error) {
      for (const flow of flows) {
        this.touch(flow);
        (this.growing.get(flow) as Growing).changes = Infinity;
      }
      throw error;
    } finally {
      this.edition++;
    }
  }

  /** The flows that had a tree around that time, or have one now. */
  flowsAt(atMs?: number): Span[] {
    return [...this.spans.values()].filter(({ firstMs, lastMs }) =>
      atMs === undefined ? lastMs === null : firstMs <= atMs && atMs < (lastMs ?? Infinity),
    );
  }

  async treeAt(flow: FlowKey, atMs?: number): Promise<Tree> {
    if (atMs === undefined) return this.growing.get(flow)?.tree ?? new Map<string, Sighting>();
    const frames: Frame[] = [];
    for await (const [, frame] of this.backwards(flow, atMs)) {
      frames.push(frame);
      if (frame.isWhole) break;
    }
    const tree = new Map<string, Sighting>();
    for (const { sightings, gone } of frames.reverse()) {
      for (const sighting of sightings) tree.set(sighting.agent, sighting);
      for (const agent of gone) tree.delete(agent);
    }
    return tree;
  }

  /** Forgets what no moment after `beforeMs` needs. It must not overlap with a write. */
  async expire(beforeMs: number): Promise<void> {
    for (const span of [...this.spans.values()].filter(({ firstMs }) => firstMs < beforeMs)) {
      const range = under(framePrefix(span.flow));
      if ((span.lastMs ?? Infinity) < beforeMs) {
        this.spans.delete(span.flow);
        await this.database.clear(range);
        await this.database.del(SPAN + span.flow);
        continue;
      }
      for await (const [key, { isWhole }] of this.backwards(span.flow, beforeMs)) {
        if (!isWhole) continue;
        await this.database.clear({ ...range, lt: key });
        break;
      }
      span.firstMs = beforeMs;
      await this.database.put(SPAN + span.flow, span);
    }
  }

  private backwards(flow: FlowKey, atMs: number): AsyncIterable<[string, Frame]> {
    const prefix = framePrefix(flow);
    const range = { gt: prefix, lte: numbered(prefix, atMs), reverse: true };
    return this.database.iterator<string, Frame>(range);
  }

  /** The flow's tree, to be changed. */
  private touch(flow: FlowKey, agent?: string): Map<string, Sighting> {
    const growing: Growing = this.growing.get(flow) ?? {
      tree: new Map(),
      changed: new Set(),
      changes: Infinity,
    };
    this.growing.set(flow, growing);
    this.changed.add(flow);
    if (agent !== undefined) growing.changed.add(agent);
    return growing.tree;
  }

  private stage(batch: Batch, flow: FlowKey, atMs: number): void {
    const growing = this.growing.get(flow) as Growing;
    const { tree } = growing;
    const changed = [...growing.changed];
    growing.changed.clear();
    growing.changes += changed.length;
    const isWhole = tree.size === 0 || growing.changes > Math.max(tree.size, MIN_CHANGES);
    if (isWhole) growing.changes = 0;
    const frame: Frame = {
      isWhole,
      sightings: isWhole ? [...tree.values()] : changed.flatMap((agent) => tree.get(agent) ?? []),
      gone: changed.filter((agent) => !tree.has(agent)),
    };
    batch.put(numbered(framePrefix(flow), atMs), frame);

    const known = this.spans.get(flow);
    const name = frame.sightings.find(({ status }) => status.name !== null)?.status.name;
    const span = {
      flow,
      name: name ?? known?.name ?? null,
      firstMs: known?.firstMs ?? atMs,
      lastMs: tree.size === 0 ? atMs : null,
    };
    this.spans.set(flow, span);
    batch.put(SPAN + flow, span);
    if (tree.size === 0) this.growing.delete(flow);
  }
}

function framePrefix(flow: FlowKey): string {
  return `tree/${flow}/`;
}
