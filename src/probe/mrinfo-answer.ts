/** Picks one router's answer out of the IGMP that a host has received. */
import { type Adjacency, MAX_ADJACENCIES } from '../hierarchy/survey-messages.ts';
import { isRoutedHost } from '../packet/address.ts';
import { decodeMrinfo, type MrinfoInterface } from '../packet/mrinfo.ts';

/**
 * An answer has no id, may take several packets, and may come from any address of the router. So it
 * is all that has come from the address that was asked, or from one that has listed it as its own.
 */
export function adjacenciesOf(
  router: string,
  received: readonly { from: string; bytes: Buffer }[],
): Adjacency[] {
  const parts = received.flatMap(({ from, bytes }) => {
    const message = decodeMrinfo(bytes);
    return message?.type === 'neighbours' ? [{ from, interfaces: message.interfaces }] : [];
  });
  const sender = parts.find(
    ({ from, interfaces }) =>
      from === router || interfaces.some(({ address }) => address === router),
  )?.from;
  const all = parts
    .flatMap(({ from, interfaces }) => (from === sender ? interfaces : []))
    .flatMap(adjacenciesAt);
  // A query that was repeated may be answered twice.
  const distinct = new Map(all.map((each) => [`${each.address} ${each.neighbour ?? ''}`, each]));
  return [...distinct.values()].slice(0, MAX_ADJACENCIES);
}

function adjacenciesAt(where: MrinfoInterface): Adjacency[] {
  const { address, isTunnel, isDown, isDisabled } = where;
  if (!isRoutedHost(address)) return [];
  const neighbours = where.neighbours.filter((each) => each !== address && isRoutedHost(each));
  const isUp = !isDown && !isDisabled;
  return (neighbours.length > 0 ? neighbours : [null]).map((neighbour) => ({
    address,
    neighbour,
    isTunnel,
    isUp,
  }));
}
