/** A lab whose station and agents are an installed hpmm's, with no more rights than their units give. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openLab } from '../lab/setting.ts';
import { STRIP } from './installing.ts';
import { confinedAs, USER } from './units.ts';

/** Node.js may lie where an ordinary user cannot look, so it is mounted in the working folder. */
const PREPARE = `${STRIP}
chmod 777 . && chmod 600 hpmm.key && chown ${USER} hpmm.key && mkdir node && mount --rbind "$0" node`;

export async function serviceLab(installation, topology) {
  const lab = await openLab(topology);
  await lab.network.run(undefined, ['sh', '-ec', PREPARE, installation.nodeFolder]);
  const path = ['env', 'PATH=/dev/shm/node/bin:/usr/bin:/bin'];

  /** With its example configuration, less the paths. The station has no node. */
  function start(role, node, ...options) {
    const name = node ?? role;
    const config = join(installation.packageFolder, `contrib/systemd/${role}.yaml`);
    const own = node ? ['--name', node, '--station', lab.network.stationHost] : [];
    return lab.network.spawn(node, [
      ...[...path, ...confinedAs(role, `${name}.calls`), installation.hpmm, role],
      ...['--config', config, '--key-file', 'hpmm.key', '--data', name, ...own, ...options],
    ]);
  }

  return Object.assign(lab, {
    startStation: () => start('station').logged(/its API is at/),
    startAgent: (node, ...options) => start('agent', node, ...options).logged(/ tapping /),
    tryAgent: (node, ...options) => start('agent', node, ...options).ended(),
    /** Beside the station. */
    run: (...command) => lab.network.run(undefined, [...path, ...command]),
    callsOf: (name) => readFileSync(lab.sandbox.outsidePath(`${name}.calls`), 'utf8'),
  });
}
