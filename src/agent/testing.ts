import type { Reply, Request } from '../hierarchy/messages.ts';
import { type HostSetting, HostWire } from '../probe/tests/host-wire.ts';
import type { Permits } from '../probe/tests/permits.ts';
import { isForTester, Tester } from '../probe/tests/tester.ts';
import { Alarm } from '../system/alarm.ts';
import type { Log } from '../system/log.ts';

/** Drives an agent's tester with real sockets and a timer of its own, for packets go far oftener than ticks. */
export class Testing {
  private readonly tester: Tester;
  private readonly alarm = new Alarm(() => this.turn());

  constructor(
    permits: Permits,
    private readonly host: HostSetting,
    private readonly log: Log,
  ) {
    this.tester = new Tester(permits, new HostWire(host), host.now);
  }

  /** Returns no reply to a request that is none of a tester's. */
  answer(request: Request, station: string): Reply | undefined {
    if (!isForTester(request)) return undefined;
    const reply = this.tester.answer(request, station);
    if (request.type === 'test-send' || request.type === 'test-join') {
      const part = `${request.type === 'test-send' ? 'send to' : 'join'} ${request.group} for the test ${request.id}`;
      this.log.info('refusal' in reply ? `will not ${part}: ${reply.refusal}` : `will ${part}`);
    }
    this.alarm.set(0);
    return reply;
  }

  close(): void {
    this.alarm.clear();
    this.tester.close();
  }

  private turn(): void {
    const dueMs = this.tester.tick();
    if (dueMs < Infinity) this.alarm.set(dueMs - this.host.now());
  }
}
