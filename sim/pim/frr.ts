/** FRR's routing daemons on one router: zebra, which follows the kernel's routes, and pimd. */
import type { End } from './mesh.ts';

/** Each router has its own folder of sockets here. */
const FOLDER = '/run/frr';

/** A shell script that ends once the daemons have started. */
export function frrScript(router: string, ends: readonly End[]): string {
  const folder = `${FOLDER}/${router}`;
  const daemon = (name: string, config: string): string =>
    `/usr/lib/frr/${name} -N ${router} -P 0 -f ${config} --log file:${folder}/${name}.log --daemon`;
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
    daemon('pimd', `${folder}/pimd.conf`),
  ].join('\n');
}
