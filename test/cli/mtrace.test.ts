import { test } from 'vitest';
import { expectRefusal, hpmm } from './hpmm.ts';

test.each([
  ['', /Not enough non-option arguments/],
  ['232.1.1.1 192.0.2.1', /the source is "232.1.1.1"; give the sender's unicast address/],
  ['192.0.2.1 ff3e::1', /the group is "ff3e::1"; give an IPv4 multicast address/],
  ['192.0.2.1 232.1.1.1 more', /Unknown argument: more/],
  ['192.0.2.1 --router ::1', /--router is "::1"; give a router's IPv4 address/],
  ['192.0.2.1 --max-hops 256', /from 1 to 255/],
  ['192.0.2.1 --timeout 2h', /up to 1m/],
  ['192.0.2.1 --method icmp', /one of: auto, mtrace, mtrace2, unicast/],
  ['192.0.2.1 --method unicast --interval 1s', /neither --router nor --interval/],
  ['2001:db8::1 --method mtrace', /only IPv4; give --method mtrace2/],
  ['192.0.2.1', /there is no interface none; give --interface one of: .*lo/],
])('"hpmm mtrace %s" is wrong usage', (line, pattern) => {
  // With no such interface, nothing is sent even if a check fails.
  expectRefusal(hpmm(['mtrace', ...line.split(' ').filter(Boolean), '-i', 'none']), 2, pattern);
});
