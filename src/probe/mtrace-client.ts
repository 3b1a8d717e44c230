/** Sends the queries of one multicast trace, and gathers their replies. */
import { randomInt } from 'node:crypto';
import { familyOf } from '../packet/address.ts';
import { decodeMtraceReply, encodeMtraceQuery, mtraceIdIn } from '../packet/mtrace-igmp.ts';
import { type Block, isReplyTo, type MtraceQuery } from '../packet/mtrace.ts';
import { decodeMtrace2Reply, encodeMtrace2Query, MTRACE2_PORT } from '../packet/mtrace2.ts';
import { pollUntil } from './pace.ts';
import type { Approach } from './route.ts';
import { ProbeSocket } from './socket.ts';

export type Version = 'mtrace' | 'mtrace2';

const TTL = 64;

export interface Subject {
  source: string;
  group: string | null;
  approach: Approach;
}

interface Asked {
  query: MtraceQuery;
  /** Each reply's blocks, by how many came before them. */
  parts: Map<number, Block[]>;
}

export class MtraceClient {
  /** Whether the router has said by ICMP that it takes no such queries. */
  isRefused = false;
  /** Replies that came, and could not be used. */
  damaged = 0;
  private readonly family: 4 | 6;
  private readonly socket: ProbeSocket;
  private readonly asked: Asked[] = [];
  private readonly firstId = randomInt(2 ** 16);

  constructor(
    private readonly version: Version,
    private readonly subject: Subject,
    private readonly router: string,
  ) {
    this.family = familyOf(subject.source);
    const kind = version === 'mtrace' ? 'igmp' : 'udp';
    this.socket = new ProbeSocket(this.family, kind, { address: subject.approach.local });
  }

  /** The longest answer so far. One that comes late counts too. */
  get blocks(): Block[] {
    return this.asked
      .map(collate)
      .reduce((best, each) => (each.length >= best.length ? each : best), []);
  }

  async ask(hops: number, waitMs: number): Promise<void> {
    const { source, group, approach } = this.subject;
    const id = (this.firstId + this.asked.length) % 2 ** 16;
    const query = { id, hops, source, group, client: approach.local };
    const asked = { query, parts: new Map() };
    this.asked.push(asked);
    const isFirstVersion = this.version === 'mtrace';
    this.socket.send(
      isFirstVersion ? encodeMtraceQuery(query) : encodeMtrace2Query(query, this.socket.port),
      { address: this.router, port: MTRACE2_PORT, ttl: TTL, interfaceIndex: approach.on.index },
    );
    await pollUntil(() => {
      this.read();
      const last = collate(asked).at(-1);
      // In Mtrace2 the rest follows a reply that was full.
      return last ? isFirstVersion || last.code.name !== 'NO_SPACE' : this.isRefused;
    }, waitMs);
  }

  close(): void {
    this.socket.close();
  }

  private read(): void {
    for (const arrival of this.socket.take()) {
      if (arrival.type === 'datagram') this.receive(arrival.bytes);
      else this.isRefused ||= arrival.to === this.router;
    }
  }

  private receive(bytes: Buffer): void {
    const isFirstVersion = this.version === 'mtrace';
    const reply = isFirstVersion
      ? decodeMtraceReply(bytes)
      : decodeMtrace2Reply(bytes, this.family);
    const id = isFirstVersion ? mtraceIdIn(bytes) : reply?.query.id;
    const asked = this.asked.find(({ query }) => query.id === id);
    // A raw socket hears all IGMP for this host, and so the replies to its other traces.
    if (isFirstVersion && !asked) return;
    if (reply && asked && isReplyTo(reply, asked.query))
      asked.parts.set(reply.blocksBefore, reply.blocks);
    else this.damaged++;
  }
}

/** RFC 8487, section 5.9. */
function collate({ parts }: Asked): Block[] {
  const blocks: Block[] = [];
  for (let part = parts.get(0); part; part = parts.get(blocks.length)) blocks.push(...part);
  return blocks;
}
