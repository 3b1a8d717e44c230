import { expect, test } from 'vitest';
import { peering } from '../../src/cli/commands/domains.ts';
import { readConfigFile } from '../../src/cli/config-file.ts';
import { domainOptions, territoryOf } from '../../src/cli/domain-options.ts';
import { Settings } from '../../src/cli/settings.ts';
import { isInnerLink, isInside } from '../../src/hierarchy/territory.ts';
import { NetworkKey } from '../../src/overlay/network-key.ts';
import { scratchFile } from '../scratch.ts';

const NETWORK = NetworkKey.generate();

async function settingsOf(flags = {}) {
  const yaml = `domain: alpha
inside: [198.18.0.0/16, '2001:2::/48']
peer: beta=198.18.4.2
peer-key-file: beta=${scratchFile('key', NetworkKey.generate())}
border:
  - beta=198.18.4.1/30
  - beta=2001:2:0:4::/64
peer-test-group: beta=239.9.0.0/24
`;
  const file = await readConfigFile(scratchFile('yaml', yaml), new Set(Object.keys(peering)));
  return new Settings(peering, { flags, environment: {}, file });
}

const optionsOf = async (flags) => domainOptions(await settingsOf(flags), new NetworkKey(NETWORK));

test('one file sets up the station and tells the agents where the domain ends', async () => {
  expect((await optionsOf()).peerings).toMatchObject([
    {
      name: 'beta',
      station: { hosts: ['198.18.4.2'], port: 7683 },
      links: ['198.18.4.0/30', '2001:2:0:4::/64'],
      tests: { groups: ['239.9.0.0/24'], rate: 200, durationMs: 60_000 },
    },
  ]);
  const territory = territoryOf(await settingsOf());
  const hosts = ['198.18.1.1', '198.18.4.1', '198.19.0.1', '2001:2:0:1::1', '2001:2:0:4::1'];
  expect(hosts.filter((host) => isInside(host, territory))).toEqual([
    '198.18.1.1',
    '2001:2:0:1::1',
  ]);
  const links = [['198.18.1.1/24'], ['198.18.4.1/30', '198.18.9.1/24'], ['fe80::1/64']];
  expect(links.map((addresses) => isInnerLink(addresses, territory))).toEqual([true, false, false]);
});

test.for([
  [() => ({ 'peer-key-file': `beta=${scratchFile('key', NETWORK)}` }), /holds the network key/],
  [() => ({ 'peer-key-file': 'beta=/missing' }), /^\/missing cannot be read/],
  [() => ({ peer: '198.18.4.2' }), /give the peer's name, "=" and HOST/],
  [() => ({ peer: ['beta=198.18.4.2', 'gamma=198.18.5.2'] }), /gamma needs one --peer-key-file/],
  [() => ({ border: 'betta=198.18.4.0/30' }), /--border names betta; add --peer/],
  [() => ({ border: ['beta=198.18.4.0/30', 'beta=198.18.0.0/20'] }), /covers 198.18.4.0\/30 twice/],
  [() => ({ domain: 'beta' }), /two domains are called beta/],
  [() => ({ inside: [] }), /--border needs --inside/],
])('a slip is refused with its fix: %#', async ([flags, pattern]) => {
  await expect(optionsOf(flags())).rejects.toThrow(pattern);
});
