/** The classic BPF program that lets only IP multicast into the ring (linux/filter.h). */
import { SNAP_BYTES } from './capture.ts';

const LOAD_HALF = 0x28;
const LOAD_BYTE = 0x30;
const AND = 0x54;
const IF_EQUAL = 0x15;
const IF_SET = 0x45;
const RETURN = 0x06;

/** Offsets with a meaning of their own: the packet's protocol, and the start of its IP header. */
const PROTOCOL = -0x1000;
const NETWORK = -0x100000;

type Label = 'ipv4' | 'ipv6' | 'tagged' | 'keep' | 'drop';

interface Instruction {
  label?: Label;
  code: number;
  k: number;
  then?: Label;
  otherwise?: Label;
}

const PROGRAM: readonly Instruction[] = [
  { code: LOAD_HALF, k: PROTOCOL },
  { code: IF_EQUAL, k: 0x0800, then: 'ipv4' },
  { code: IF_EQUAL, k: 0x86dd, then: 'ipv6' },
  { code: IF_EQUAL, k: 0x8100, then: 'tagged' },
  { code: IF_EQUAL, k: 0x88a8, then: 'tagged', otherwise: 'drop' },

  { label: 'ipv4', code: LOAD_BYTE, k: NETWORK + 16 },
  { code: AND, k: 0xf0 },
  { code: IF_EQUAL, k: 0xe0, then: 'keep', otherwise: 'drop' },

  { label: 'ipv6', code: LOAD_BYTE, k: NETWORK + 24 },
  { code: IF_EQUAL, k: 0xff, then: 'keep', otherwise: 'drop' },

  // The kernel takes off one VLAN tag. Behind a second, the group bit of the MAC address will do.
  { label: 'tagged', code: LOAD_BYTE, k: 0 },
  { code: IF_SET, k: 1, then: 'keep', otherwise: 'drop' },

  { label: 'keep', code: RETURN, k: SNAP_BYTES },
  { label: 'drop', code: RETURN, k: 0 },
];

export const INSTRUCTION_BYTES = 8;

/** The program as an array of `struct sock_filter`. */
export function multicastFilter(): Buffer {
  const bytes = Buffer.alloc(PROGRAM.length * INSTRUCTION_BYTES);
  PROGRAM.forEach(({ code, k, then, otherwise }, index) => {
    const jumpTo = (target: Label | undefined): number =>
      target ? PROGRAM.findIndex(({ label }) => label === target) - index - 1 : 0;
    const at = index * INSTRUCTION_BYTES;
    bytes.writeUInt16LE(code, at);
    bytes.writeUInt8(jumpTo(then), at + 2);
    bytes.writeUInt8(jumpTo(otherwise), at + 3);
    bytes.writeInt32LE(k, at + 4);
  });
  return bytes;
}
