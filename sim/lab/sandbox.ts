import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Problem } from '../../src/system/problem.ts';
import { Jobs } from './jobs.ts';
import { type Notice, type Order, SCRATCH } from './warden-protocol.ts';

const WARDEN = fileURLToPath(new URL('warden.js', import.meta.url));
const NAMESPACES = ['--net', '--mount', '--pid', '--fork', '--kill-child', '--mount-proc'];
const AS_ORDINARY_USER = ['--user', '--map-root-user'];
const PACKAGES = { ip: 'iproute2', nft: 'nftables', nsenter: 'util-linux', unshare: 'util-linux' };

/** The user's own HPMM_* variables are not meant for the lab's agents. */
const ENVIRONMENT = { PATH: `${process.env.PATH ?? ''}:/usr/sbin:/sbin`, HOME: SCRATCH };

/**
 * Network, mount and process namespaces with no link to the host's network. All that is made
 * inside goes when the sandbox is closed or this process ends, even by SIGKILL.
 */
export class Sandbox extends Jobs {
  private readonly closed: Promise<unknown>;

  private constructor(private readonly warden: ChildProcess) {
    super();
    warden.on('message', (notice: Notice) => this.receive(notice));
    this.closed = once(warden, 'exit').then(() => this.endAll());
  }

  protected get isOpen(): boolean {
    return this.warden.connected;
  }

  static async open(): Promise<Sandbox> {
    const warden = spawn('unshare', [...unshareFlags(), process.execPath, WARDEN], {
      // In a session of its own, so that Ctrl-C reaches only us.
      detached: true,
      env: ENVIRONMENT,
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const sandbox = new Sandbox(warden);
    await Promise.race([once(warden, 'message'), sandbox.closed]);
    if (!warden.connected) throw new Problem('the lab did not start; see the error above');
    return sandbox;
  }

  /** Where a file in the sandbox's working folder can be reached from outside. */
  outsidePath(file: string): string {
    return `/proc/${this.warden.pid ?? 0}/root${SCRATCH}/${file}`;
  }

  /** Where the sandbox's /proc can be reached from outside. */
  get processFolder(): string {
    return `/proc/${this.warden.pid ?? 0}/root/proc`;
  }

  /** Resolves with a socket file that leads to a port on the loopback inside. It is no link between networks. */
  async relay(port: number): Promise<string> {
    const file = `${port}.socket`;
    await this.begin(`relay ${port}`, {
      type: 'relay',
      id: ++this.lastId,
      path: `${SCRATCH}/${file}`,
      port,
    }).result();
    return this.outsidePath(file);
  }

  async close(): Promise<void> {
    if (this.warden.connected) this.warden.disconnect();
    await this.closed;
  }

  protected send(order: Order): void {
    // If the warden has gone, its exit ends every job.
    this.warden.send(order, () => undefined);
  }
}

/** The flags with which this user can make the namespaces. */
function unshareFlags(): string[] {
  if (process.platform !== 'linux') throw new Problem('the lab needs Linux; run it in a Linux VM');
  const attempt = (program: string, args: string[]): ReturnType<typeof spawnSync> =>
    spawnSync(program, args, { env: ENVIRONMENT });

  const missing = Object.entries(PACKAGES).filter(([program]) => attempt(program, ['-V']).error);
  if (missing.length > 0) {
    const packages = [...new Set(missing.map(([, name]) => name))].join(' ');
    throw new Problem(`the lab needs more programs; run: sudo apt-get install ${packages}`);
  }
  const flags = [NAMESPACES, [...AS_ORDINARY_USER, ...NAMESPACES]].find(
    (tried) => attempt('unshare', [...tried, 'ip', 'link', 'set', 'lo', 'up']).status === 0,
  );
  if (flags) return flags;
  throw new Problem(
    'this user may not make network namespaces; run the lab as root, or allow unprivileged user namespaces',
  );
}
