/** DVMRP's Ask Neighbors 2 and its answer, which many PIM routers give too. IPv4 alone has them. */
import { checksumOf } from './checksum.ts';
import { Cursor } from './cursor.ts';

const DVMRP = 0x13;
const CODE = { ask: 5, neighbours: 6 };
/** The version that DVMRP 3 has. */
const VERSION = { minor: 0xff, major: 3 };
const FLAG = { tunnel: 0x01, down: 0x10, disabled: 0x20, querier: 0x40, leaf: 0x80 };
const NOBODY = '0.0.0.0';

/** An interface with many neighbours may come in several of these. */
export interface MrinfoInterface extends Record<`is${Capitalize<keyof typeof FLAG>}`, boolean> {
  address: string;
  metric: number;
  threshold: number;
  neighbours: string[];
}

export interface Mrinfo {
  type: 'ask' | 'neighbours';
  version: { major: number; minor: number };
  interfaces: MrinfoInterface[];
}

export function encodeMrinfoQuery(): Buffer {
  const message = Buffer.of(DVMRP, CODE.ask, 0, 0, 0, 0, VERSION.minor, VERSION.major);
  message.writeUInt16BE(checksumOf(message), 2);
  return message;
}

/** Nothing, unless the IGMP message is a whole query or answer with a right checksum. */
export function decodeMrinfo(message: Buffer): Mrinfo | undefined {
  return Cursor.parse(message, (cursor): Mrinfo => {
    cursor.require(cursor.uint(1) === DVMRP && checksumOf(message) === 0);
    const code = cursor.uint(1);
    // The checksum, and the capabilities.
    cursor.take(4);
    const version = { minor: cursor.uint(1), major: cursor.uint(1) };
    if (code === CODE.ask) return { type: 'ask', version, interfaces: [] };
    cursor.require(code === CODE.neighbours);
    const interfaces: MrinfoInterface[] = [];
    while (cursor.left > 0) interfaces.push(readInterface(cursor));
    return { type: 'neighbours', version, interfaces };
  });
}

function readInterface(cursor: Cursor): MrinfoInterface {
  const address = cursor.address(4);
  const [metric, threshold, flags] = [cursor.uint(1), cursor.uint(1), cursor.uint(1)];
  const neighbours = cursor.list(cursor.uint(1), () => cursor.address(4));
  return {
    address,
    metric,
    threshold,
    isTunnel: (flags & FLAG.tunnel) !== 0,
    isDown: (flags & FLAG.down) !== 0,
    isDisabled: (flags & FLAG.disabled) !== 0,
    isQuerier: (flags & FLAG.querier) !== 0,
    isLeaf: (flags & FLAG.leaf) !== 0,
    neighbours: neighbours.filter((neighbour) => neighbour !== NOBODY),
  };
}
