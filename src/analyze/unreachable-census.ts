import { Busiest, keyFor } from '../detect/busiest.ts';
import { busiestFirst, UnreachableTally, type Unreachables } from '../detect/unreachable-tally.ts';
import type { Datagram } from '../packet/datagram.ts';
import { Unreachable } from '../packet/unreachable.ts';

const MAX_ROUTERS = 256;

/** All of a capture's unreachables by their senders, the harmless ones too. */
export class UnreachableCensus {
  private readonly message = new Unreachable();
  private readonly tallies = new Busiest<UnreachableTally>(MAX_ROUTERS);

  add(datagram: Datagram): void {
    const { message, tallies } = this;
    if (!message.read(datagram)) return;
    const key = keyFor(message.router, message.family);
    if (!tallies.members.has(key) && tallies.admits(key))
      tallies.members.set(key, new UnreachableTally(message));
    tallies.members.get(key)?.add(message);
  }

  list(): Unreachables[] {
    return busiestFirst(this.tallies.members.values()).map((tally) => tally.view());
  }
}
