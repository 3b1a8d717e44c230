/** Made-up replies to multicast traces. */
import { checksumOf } from '../../src/packet/checksum.ts';
import { encodeMtraceQuery } from '../../src/packet/mtrace-igmp.ts';
import { encodeMtrace2Query } from '../../src/packet/mtrace2.ts';

export const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
export const QUERY = {
  id: 0x1234,
  hops: 8,
  source: '192.0.2.1',
  group: '232.1.1.1',
  client: '198.18.4.2',
};
export const QUERY6 = {
  ...QUERY,
  source: '2001:db8::1',
  group: 'ff3e::1',
  client: '2001:db8:4::2',
};

const ADDRESSES = 'c6120302 c6120401 c6120301';
export const BLOCK = hex(`00000000 ${ADDRESSES} 00000007 ffffffff 00000005 03 10 18 02`);
const COUNTS = '0000000000000007 ffffffffffffffff 0000000000000005';
export const BLOCK2 = hex(`04 0034 00 00000000 ${ADDRESSES} ${COUNTS} 0003 0008 10 00 18 02`);
export const BLOCK6 = hex(`04 0050 00 00000000 00000001 00000002 20010db8000400000000000000000001
  fe800000000000000000000000000001 ${COUNTS} 0003 0008 0000 40 02`);

export function sealed(...parts) {
  const message = Buffer.concat(parts).fill(0, 2, 4);
  message[0] = 0x1e;
  message.writeUInt16BE(checksumOf(message), 2);
  return message;
}
export const reply = (query, ...blocks) => sealed(encodeMtraceQuery(query), ...blocks);
export const reply2 = (query, ...blocks) =>
  Buffer.concat([encodeMtrace2Query(query, 5000), ...blocks]).fill(3, 0, 1);
