/** Loss on each link of a path, from the routers' counters in two traces (RFC 8487, section 7.3). */
import type { Block } from '../packet/mtrace.ts';

/** Routers read their counters at different moments, so `lost` may be a little off, or below zero. */
export interface Loss {
  sent: number;
  lost: number;
}

export interface HopLoss {
  /** How many packets of the flow this router has forwarded between the traces. */
  packets: number | null;
  /** Between the router above and this one: of the flow, and of all multicast on their link. */
  flowLoss: Loss | null;
  linkLoss: Loss | null;
}

type Counter = 'packetsIn' | 'packetsOut' | 'flowPackets';

/** One for each block of `path`. From where either trace leaves it, nothing is known. */
export function lossByHop(
  path: readonly Block[],
  earlier: readonly Block[],
  later: readonly Block[],
  counterBits: 32 | 64,
): HopLoss[] {
  const moved = path.findIndex(
    (block, index) => !isSamePlace(block, earlier[index]) || !isSamePlace(block, later[index]),
  );
  const rise = (index: number, counter: Counter): number | null => {
    const [before, after] = [earlier, later].map((blocks) => blocks[index]?.[counter] ?? null);
    if (before == null || after == null || (moved >= 0 && index >= moved)) return null;
    // A counter may wrap. One that seems to go back has been reset.
    const difference = Number(BigInt.asIntN(counterBits, after - before));
    return difference >= 0 && Number.isSafeInteger(difference) ? difference : null;
  };
  return path.map((_, index) => ({
    packets: rise(index, 'flowPackets'),
    flowLoss: lossOf(rise(index + 1, 'flowPackets'), rise(index, 'flowPackets')),
    linkLoss: lossOf(rise(index + 1, 'packetsOut'), rise(index, 'packetsIn')),
  }));
}

function isSamePlace(block: Block, other: Block | undefined): boolean {
  return (['incoming', 'outgoing', 'router'] as const).every(
    (field) => block[field] === other?.[field],
  );
}

/** A router that sent nothing, or doesn't count, says nothing of loss. */
function lossOf(sent: number | null, received: number | null): Loss | null {
  return sent === null || sent === 0 || received === null ? null : { sent, lost: sent - received };
}
