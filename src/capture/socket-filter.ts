/** The programs by which the kernel chooses what goes into a ring, and into which. */
import { bytesOf, familyOf } from '../packet/address.ts';
import { PROTOCOL } from '../packet/datagram.ts';
import { PACKET_OUTGOING } from '../packet/decode.ts';
import { HEAD_BYTES } from '../packet/packet-id.ts';
import { SAP_PORT } from '../packet/sap.ts';
import { VXLAN_PORT } from '../packet/tunnels.ts';
import { noWayCodes, UNREACHABLE_TYPE } from '../packet/unreachable.ts';
import * as bpf from './bpf.ts';
import { type CaptureOptions, MAX_SNAP_BYTES } from './capture.ts';

const { LOAD_WORD, LOAD_HALF, LOAD_BYTE, LOAD_LENGTH, LOAD_HALF_AFTER_X, LOAD_BYTE_AFTER_X } = bpf;
const { SET_X, SET_X_TO_IPV4_HEADER_LENGTH, COPY_TO_X, ADD, ADD_X, SUBTRACT, SUBTRACT_X } = bpf;
const { MULTIPLY, AND, SHIFT_RIGHT, IF_EQUAL, IF_ABOVE, IF_SET, RETURN, RETURN_RESULT } = bpf;
const { ETHERTYPE, PACKET_TYPE, NETWORK } = bpf;

/** So many groups can be jumped over. With more, all are let in. */
const MAX_GROUPS = 160;
const UDP_BYTES = 8;
/** All but the 6 bytes that are read of a transport stream's last packet. */
const TS_TAIL_BYTES = 182;
/** Of an unreachable's frame: up to the quoted ports, with some room for IPv4's options. */
const UNREACHABLE_BYTES = { 4: 78, 6: 110 };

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
  | 'stream'
  | 'udp4'
  | 'udp6'
  | 'whole'
  | 'drop';

/** Lets only IP multicast in, cut to what is read: the head of most payloads, and all of control traffic. */
export function multicastFilter({ opensTunnels, only }: CaptureOptions): Buffer {
  const groups = [...new Set(only?.map(({ group }) => group))];
  // IPv6 groups go by their last words.
  const choice = (family: 4 | 6): bpf.Instruction<Label>[] => [
    { label: `udp${family}`, code: LOAD_WORD, k: NETWORK + (family === 4 ? 16 : 36) },
    ...(only && groups.length <= MAX_GROUPS
      ? groups
          .filter((group) => familyOf(group) === family)
          .map(bytesOf)
          .map((bytes) => ({
            code: IF_EQUAL,
            k: bytes.readInt32BE(bytes.length - 4),
            then: 'udp' as const,
          }))
      : [{ code: IF_SET, k: 0, otherwise: 'udp' as const }]),
    { code: RETURN, k: 0 },
  ];
  return bpf.assemble<Label>([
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
    { code: IF_EQUAL, k: PROTOCOL.udp, then: 'udp4', otherwise: 'whole' },
    ...choice(4),

    { label: 'ipv6', code: SET_X, k: 40 },
    { code: LOAD_BYTE, k: NETWORK + 24 },
    { code: IF_EQUAL, k: 0xff, otherwise: opensTunnels ? 'unicast6' : 'drop' },
    { code: LOAD_BYTE, k: NETWORK + 6 },
    { code: IF_EQUAL, k: PROTOCOL.udp, then: 'udp6', otherwise: 'whole' },
    ...choice(6),

    // Reading past a packet's end would drop it, so short ones are let in unread.
    { label: 'udp', code: LOAD_LENGTH, k: 0 },
    { code: IF_ABOVE, k: 128, otherwise: 'whole' },
    { code: LOAD_HALF_AFTER_X, k: NETWORK + 4 },
    { code: IF_ABOVE, k: UDP_BYTES + HEAD_BYTES, otherwise: 'whole' },
    { code: LOAD_HALF_AFTER_X, k: NETWORK + 2 },
    { code: IF_EQUAL, k: SAP_PORT, then: 'whole' },
    // RTCP's reports, plain or extended. They come first, for their 13th byte may be a sync byte.
    { code: LOAD_HALF_AFTER_X, k: NETWORK + 8 },
    { code: AND, k: 0xc0f8 },
    { code: IF_EQUAL, k: 0x80c8, then: 'whole' },
    // A transport stream, bare or after a plain RTP header.
    { code: LOAD_BYTE_AFTER_X, k: NETWORK + 8 },
    { code: IF_EQUAL, k: 0x47, then: 'stream' },
    { code: LOAD_BYTE_AFTER_X, k: NETWORK + 8 + 12 },
    { code: IF_EQUAL, k: 0x47, then: 'stream', otherwise: 'head' },

    { label: 'stream', code: LOAD_HALF_AFTER_X, k: NETWORK + 4 },
    { code: IF_ABOVE, k: UDP_BYTES + HEAD_BYTES + TS_TAIL_BYTES, otherwise: 'head' },
    { code: LOAD_LENGTH, k: 0 },
    { code: SUBTRACT, k: TS_TAIL_BYTES },
    { code: RETURN_RESULT, k: 0 },

    // What lies before UDP is the frame's length less UDP's, whatever the link.
    { label: 'head', code: LOAD_HALF_AFTER_X, k: NETWORK + 4 },
    { code: COPY_TO_X, k: 0 },
    { code: LOAD_LENGTH, k: 0 },
    { code: SUBTRACT_X, k: 0 },
    { code: IF_ABOVE, k: 128, then: 'whole' },
    { code: ADD, k: UDP_BYTES + HEAD_BYTES },
    { code: RETURN_RESULT, k: 0 },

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

    { label: 'whole', code: RETURN, k: MAX_SNAP_BYTES },
    { label: 'drop', code: RETURN, k: 0 },
  ]);
}

/** Lets in the unreachables that tell of a missing network or host, cut to the headers that they quote. */
export function unreachableFilter(): Buffer {
  type Instruction = bpf.Instruction<'ipv4' | 'ipv6' | 'keep4' | 'keep6' | 'drop'>;
  const message = (family: 4 | 6): Instruction[] => [
    { code: LOAD_HALF_AFTER_X, k: NETWORK },
    ...noWayCodes(family).map((code) => ({
      code: IF_EQUAL,
      k: (UNREACHABLE_TYPE[family] << 8) | code,
      then: `keep${family}` as const,
    })),
    { code: RETURN, k: 0 },
    { label: `keep${family}`, code: RETURN, k: UNREACHABLE_BYTES[family] },
  ];
  return bpf.assemble([
    { code: LOAD_HALF, k: ETHERTYPE },
    { code: IF_EQUAL, k: 0x0800, then: 'ipv4' },
    { code: IF_EQUAL, k: 0x86dd, then: 'ipv6', otherwise: 'drop' },

    { label: 'ipv4', code: LOAD_BYTE, k: NETWORK + 9 },
    { code: IF_EQUAL, k: PROTOCOL.icmp, otherwise: 'drop' },
    { code: SET_X_TO_IPV4_HEADER_LENGTH, k: NETWORK },
    ...message(4),

    { label: 'ipv6', code: LOAD_BYTE, k: NETWORK + 6 },
    { code: IF_EQUAL, k: PROTOCOL.icmpv6, otherwise: 'drop' },
    { code: SET_X, k: 40 },
    ...message(6),

    { label: 'drop', code: RETURN, k: 0 },
  ]);
}

export function closedFilter(): Buffer {
  return bpf.assemble([{ code: RETURN, k: 0 }]);
}

/**
 * Chooses a ring by source and group. The kernel's own hash takes the port too, and so would part
 * a flow from its fragments. Control traffic all goes to the first ring, which keeps it in order.
 */
export function fanoutProgram(): Buffer {
  const hashOf = (
    sourceAt: number,
    groupAt: number,
  ): bpf.Instruction<'ipv4' | 'ipv6' | 'first'>[] => [
    { code: IF_EQUAL, k: PROTOCOL.igmp, then: 'first' },
    { code: IF_EQUAL, k: PROTOCOL.pim, then: 'first' },
    { code: IF_EQUAL, k: PROTOCOL.icmpv6, then: 'first' },
    // MLD comes behind a hop-by-hop header.
    { code: IF_EQUAL, k: 0, then: 'first' },
    { code: LOAD_WORD, k: NETWORK + sourceAt },
    { code: COPY_TO_X, k: 0 },
    { code: LOAD_WORD, k: NETWORK + groupAt },
    { code: ADD_X, k: 0 },
    { code: MULTIPLY, k: 0x9e3779b1 | 0 },
    { code: SHIFT_RIGHT, k: 16 },
    { code: RETURN_RESULT, k: 0 },
  ];
  return bpf.assemble([
    { code: LOAD_HALF, k: ETHERTYPE },
    { code: IF_EQUAL, k: 0x0800, then: 'ipv4' },
    { code: IF_EQUAL, k: 0x86dd, then: 'ipv6', otherwise: 'first' },
    { label: 'ipv4', code: LOAD_BYTE, k: NETWORK + 9 },
    ...hashOf(12, 16),
    { label: 'ipv6', code: LOAD_BYTE, k: NETWORK + 6 },
    ...hashOf(20, 36),
    { label: 'first', code: RETURN, k: 0 },
  ]);
}
