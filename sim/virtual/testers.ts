import { carriesRealTraffic } from '../../src/agent/test-sight.ts';
import type { AgentCore } from '../../src/agent/core.ts';
import type { ReplyTo, StationRequest } from '../../src/hierarchy/messages.ts';
import { USUAL_TEST_LIMITS } from '../../src/hierarchy/test-limits.ts';
import { Permits, type TestLimits } from '../../src/probe/tests/permits.ts';
import { isForTester, Tester } from '../../src/probe/tests/tester.ts';
import type { Host } from './host.ts';
import type { VirtualNetwork } from './network.ts';
import { VirtualWire } from './test-wire.ts';

interface Seat {
  tester: Tester;
  wire: VirtualWire;
  /** Only the newest of its timers counts. */
  timers: number;
}

/** Gives a virtual network's agents real testers. Each goes with its agent's process. */
export class VirtualTesters {
  private readonly seats = new WeakMap<AgentCore, Seat>();

  constructor(
    private readonly network: VirtualNetwork,
    /** None is an agent without `--allow tests`. */
    private readonly limitsOf: (agent: string) => TestLimits | undefined = () => ({
      ...USUAL_TEST_LIMITS,
      groups: [],
    }),
  ) {}

  /** Asks an agent as its station does, with no way in between. */
  ask<R extends StationRequest>(name: string, request: R): ReplyTo<R['type']> | undefined {
    const host = this.network.host(name);
    const { core } = host;
    if (!core || !isForTester(request)) return this.network.ask(name, request);
    const seat = this.seatOf(host, core);
    const [station = ''] = this.network.unicast.stationEndpoint.hosts;
    const reply = seat.tester.answer(request, station);
    this.turn(host, core, seat);
    return reply as ReplyTo<R['type']>;
  }

  wireOf(name: string): VirtualWire | undefined {
    const host = this.network.host(name);
    return host.core && this.seatOf(host, host.core).wire;
  }

  private seatOf(host: Host, core: AgentCore): Seat {
    const known = this.seats.get(core);
    if (known) return known;
    const permits = new Permits(this.limitsOf(host.node.name), (...address) =>
      carriesRealTraffic(core.observer, ...address),
    );
    const wire = new VirtualWire(this.network, host);
    const seat = { tester: new Tester(permits, wire, () => host.nowMs), wire, timers: 0 };
    this.seats.set(core, seat);
    return seat;
  }

  private turn(host: Host, core: AgentCore, seat: Seat): void {
    const dueMs = seat.tester.tick();
    const timer = ++seat.timers;
    if (dueMs === Infinity) return;
    // A real timer has whole milliseconds too.
    this.network.timeline.after(Math.max(Math.ceil(dueMs - host.nowMs), 1), () =>
      host.wake(core, 'timer', () => timer === seat.timers && this.turn(host, core, seat)),
    );
  }
}
