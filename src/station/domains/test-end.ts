import type { ReplyTo, RequestOf } from '../../hierarchy/messages.ts';
import { type Cidr, isInSubnet } from '../../packet/address.ts';
import { messageOf } from '../../system/problem.ts';
import type { Ask } from '../ask.ts';
import type { Gate } from './gates.ts';

export type EndRequest = RequestOf<'test-send' | 'test-join' | 'test-count' | 'test-end'>;
export type EndReply = ReplyTo<EndRequest['type']>;

/** Our end of one link in one test. The first of the link's gates that is willing takes it on. */
export class TestEnd {
  private gate: Gate | undefined;

  constructor(
    private readonly link: Cidr,
    private readonly gates: readonly Gate[],
    private readonly askAgent: Ask,
  ) {}

  get agent(): string | undefined {
    return (this.gate ?? this.gates[0])?.agent;
  }

  async ask(request: EndRequest): Promise<EndReply | undefined> {
    if (this.gate) return this.askGate(this.gate, request);
    if (request.type === 'test-end') return {};
    let refused: EndReply | undefined;
    for (const gate of this.gates) {
      const reply = await this.askGate(gate, request).catch((error: unknown) => ({
        refusal: `it does not answer (${messageOf(error)})`,
      }));
      if (reply && !('refusal' in reply)) {
        this.gate = gate;
        return reply;
      }
      refused ??= reply;
    }
    return refused;
  }

  private async askGate({ agent, via }: Gate, request: EndRequest): Promise<EndReply | undefined> {
    if (request.type !== 'test-send') return this.askAgent(agent, request);
    const reply = await this.askAgent(agent, { ...request, via });
    if (!reply || 'refusal' in reply || isInSubnet(reply.source, this.link)) return reply;
    // Nothing has been sent yet.
    await this.askAgent(agent, { type: 'test-end', id: request.id, lingerMs: 0 });
    return { refusal: `it would send from ${reply.source}, which is not on ${this.link}` };
  }
}
