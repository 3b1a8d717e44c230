/** FRR's routing daemons on one router: zebra, which follows the kernel's routes, and pimd. */
import type { End } from './mesh.ts';

/** Each router has its own folder of sockets here. */
const FOLDER = '/run/frr';

/** A shell script that lasts as long as the daemons, and logs `routing` once they have started. */
export function frrScript(router: string, ends: readonly End[]): string {
  const folder = `${FOLDER}/${router}`;
  const daemon = (name: string, config: string): string =>
    `/usr/lib/frr/${name} -N ${router} -P 0 -f ${config} --log stdout >&2 &`;
  const interfaces = ends.flatMap(({ name }) => [
    `interface ${name}`,
    ' ip pim',
    // So that routers know their neighbours in a second, and not in half a minute.
    ' ip pim hello 1 60',
    ' ip igmp',
  ]);
  return [
    `mkdir -p ${folder}`,
    `chown frr:frr ${folder}`,
    `echo '${interfaces.join('\n')}' > ${folder}/pimd.conf`,
    daemon('zebra', '/dev/null'),
    `until [ -S ${folder}/zebra.vty ]; do sleep 0.1; done`,
    daemon('pimd', `${folder}/pimd.conf`),
    `until [ -S ${folder}/pimd.vty ]; do sleep 0.1; done`,
    'echo routing >&2',
    'wait',
  ].join('\n');
}
