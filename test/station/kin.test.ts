import { expect, test } from 'vitest';
import { Kin } from '../../src/station/kin.ts';
import { reportWith, statusOf } from './setting.ts';

test('a neighbour that has never had a flow is no stranger to its router, and one further away is', () => {
  const kin = new Kin();
  const addresses = { r1: '198.18.2.1/24', near: '198.18.2.2/24', far: '198.18.3.2/24' };
  for (const [name, address] of Object.entries(addresses)) {
    const status = statusOf(name, []);
    kin.note({ ...status, contact: { ...status.contact, addresses: [address] } }, 0);
  }
  const strangerIn = (name) =>
    kin.strangerIn(reportWith(1, { reportedBy: 'r1', location: { downstream: [name] } }), 60_000);
  expect([strangerIn('near'), strangerIn('far')]).toEqual([undefined, 'far']);
});
