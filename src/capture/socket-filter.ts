/** The classic BPF program that lets only IP multicast into the ring, cut to what is read (linux/filter.h). */
import { PROTOCOL } from '../packet/datagram.ts';
import { PACKET_OUTGOING } from '../packet/decode.ts';
import { SAP_PORT } from '../packet/sap.ts';
import { VXLAN_PORT } from '../packet/tunnels.ts';
import { type CaptureOptions, SNAP_BYTES } from './capture.ts';

const LOAD_WORD = 0x20;
const LOAD_HALF = 0x28;
const LOAD_BYTE = 0x30;
const LOAD_LENGTH = 0x80;
/** These add the register X to the offset. */
const LOAD_HALF_AFTER_X = 0x48;
const LOAD_BYTE_AFTER_X = 0x50;
const SET_X = 0x01;
const SET_X_TO_IPV4_HEADER_LENGTH = 0xb1;
const AND = 0x54;
const IF_EQUAL = 0x15;
const IF_ABOVE = 0x25;
const IF_SET = 0x45;
const RETURN = 0x06;

/** Offsets with a meaning of their own: the packet's Ethertype and direction, and the start of its IP header. */
const ETHERTYPE = -0x1000;
const PACKET_TYPE = -0x1000 + 4;
const NETWORK = -0x100000;

type Label =
  | 'ipv4'
  | 'ipv6'
  | 'udp'
  | 'unicast4'
  | 'unicast6'
  | 'tunnel'
  | 'incoming'
  | 'tagged'
  | 'head'
  | 'whole'
  | 'drop';

interface Instruction {
  label?: Label;
  code: number;
  k: number;
  then?: Label;
  otherwise?: Label;
}

function programFor({ opensTunnels }: CaptureOptions): Instruction[] {
  return [
    { code: LOAD_HALF, k: ETHERTYPE },
    { code: IF_EQUAL, k: 0x0800, then: 'ipv4' },
    { code: IF_EQUAL, k: 0x86dd, then: 'ipv6' },
    { code: IF_EQUAL, k: 0x8100, then: 'tagged' },
    { code: IF_EQUAL, k: 0x88a8, then: 'tagged', otherwise: 'drop' },

    { label: 'ipv4', code: SET_X_TO_IPV4_HEADER_LENGTH, k: NETWORK },
    { code: LOAD_BYTE, k: NETWORK + 16 },
    { code: AND, k: 0xf0 },
    { code: IF_EQUAL, k: 0xe0, otherwise: opensTunnels ? 'unicast4' : 'drop' },
    { code: LOAD_HALF, k: NETWORK + 6 },
    { code: IF_SET, k: 0x3fff, then: 'whole' },
    { code: LOAD_BYTE, k: NETWORK + 9 },
    { code: IF_EQUAL, k: PROTOCOL.udp, then: 'udp', otherwise: 'whole' },

    { label: 'ipv6', code: SET_X, k: 40 },
    { code: LOAD_BYTE, k: NETWORK + 24 },
    { code: IF_EQUAL, k: 0xff, otherwise: opensTunnels ? 'unicast6' : 'drop' },
    { code: LOAD_BYTE, k: NETWORK + 6 },
    { code: IF_EQUAL, k: PROTOCOL.udp, otherwise: 'whole' },

    // Reading past a packet's end would drop it, so short ones are let in unread.
    { label: 'udp', code: LOAD_LENGTH, k: 0 },
    { code: IF_ABOVE, k: SNAP_BYTES.head, otherwise: 'head' },
    { code: LOAD_HALF_AFTER_X, k: NETWORK + 2 },
    { code: IF_EQUAL, k: SAP_PORT, then: 'whole' },
    // A transport stream, bare or after a plain RTP header; and RTCP's reports.
    { code: LOAD_BYTE_AFTER_X, k: NETWORK + 8 },
    { code: IF_EQUAL, k: 0x47, then: 'whole' },
    { code: LOAD_BYTE_AFTER_X, k: NETWORK + 8 + 12 },
    { code: IF_EQUAL, k: 0x47, then: 'whole' },
    { code: LOAD_HALF_AFTER_X, k: NETWORK + 8 },
    { code: AND, k: 0xc0fe },
    { code: IF_EQUAL, k: 0x80c8, then: 'whole', otherwise: 'head' },

    { label: 'unicast4', code: LOAD_BYTE, k: NETWORK + 9 },
    { code: IF_SET, k: 0xff, then: 'tunnel', otherwise: 'drop' },
    { label: 'unicast6', code: LOAD_BYTE, k: NETWORK + 6 },
    { label: 'tunnel', code: IF_EQUAL, k: PROTOCOL.gre, then: 'incoming' },
    { code: IF_EQUAL, k: PROTOCOL.udp, otherwise: 'drop' },
    { code: LOAD_HALF_AFTER_X, k: NETWORK + 2 },
    { code: IF_EQUAL, k: VXLAN_PORT, otherwise: 'drop' },
    { label: 'incoming', code: LOAD_WORD, k: PACKET_TYPE },
    { code: IF_EQUAL, k: PACKET_OUTGOING, then: 'drop', otherwise: 'whole' },

    // The kernel takes off one VLAN tag. Behind a second, the group bit of the MAC address will do.
    { label: 'tagged', code: LOAD_BYTE, k: 0 },
    { code: IF_SET, k: 1, then: 'whole', otherwise: 'drop' },

    { label: 'head', code: RETURN, k: SNAP_BYTES.head },
    { label: 'whole', code: RETURN, k: SNAP_BYTES.whole },
    { label: 'drop', code: RETURN, k: 0 },
  ];
}

export const INSTRUCTION_BYTES = 8;

/** The program as an array of `struct sock_filter`. */
export function multicastFilter(options: CaptureOptions): Buffer {
  const program = programFor(options);
  const bytes = Buffer.alloc(program.length * INSTRUCTION_BYTES);
  program.forEach(({ code, k, then, otherwise }, index) => {
    const jumpTo = (target: Label | undefined): number =>
      target ? program.findIndex(({ label }) => label === target) - index - 1 : 0;
    const at = index * INSTRUCTION_BYTES;
    bytes.writeUInt16LE(code, at);
    bytes.writeUInt8(jumpTo(then), at + 2);
    bytes.writeUInt8(jumpTo(otherwise), at + 3);
    bytes.writeInt32LE(k, at + 4);
  });
  return bytes;
}
