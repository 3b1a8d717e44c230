import { once } from 'node:events';
import { constants, existsSync, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Problem } from '../../src/system/problem.ts';
import { Jobs } from '../lab/jobs.ts';
import { Sandbox } from '../lab/sandbox.ts';
import type { Notice, Order } from '../lab/warden-protocol.ts';

const INIT = fileURLToPath(new URL('init.js', import.meta.url));
const PACKAGES = {
  'user-mode-linux': '/usr/bin/linux.uml',
  frr: '/usr/lib/frr/pimd',
  kmod: '/sbin/modprobe',
};
const BOOT_PATIENCE_MS = 60_000;

/** In the guest a page fault takes a quarter of a millisecond, so memory is kept and reused. */
export const FRUGAL_NODE = [
  ...[process.execPath, '--single-threaded', '--no-opt', '--no-sparkplug', '--no-memory-reducer'],
  ...['--min-semi-space-size=2', '--max-semi-space-size=2', '--initial-old-space-size=200'],
];
const FRUGAL_ENVIRONMENT = [
  ...['MALLOC_ARENA_MAX=1', 'MALLOC_TRIM_THRESHOLD_=1000000000', 'MALLOC_MMAP_THRESHOLD_=30000000'],
  'MALLOC_TOP_PAD_=16000000',
];

/** It names no network device, so the guest has none. */
const KERNEL_OPTIONS = [
  ...['mem=2G', 'quiet', 'root=/dev/root', 'rootfstype=hostfs', 'rootflags=/', 'ro'],
  ...['con=null', 'ssl=null', 'con0=null,fd:2', 'con1=fd:3,fd:4', 'console=tty0'],
  ...FRUGAL_ENVIRONMENT,
  ...[`init="${process.execPath}"`, '--', ...FRUGAL_NODE.slice(1), `"${INIT}"`],
];

/**
 * User-mode Linux, for its multicast routing, on the host's files. It runs in a sandbox, and so
 * has no way to the host's network and does not outlive this process.
 */
export class Guest extends Jobs {
  private isRunning = true;

  private constructor(
    private readonly sandbox: Sandbox,
    private readonly orders: Socket,
    private readonly notices: Socket,
  ) {
    super();
  }

  protected get isOpen(): boolean {
    return this.isRunning;
  }

  static async boot(): Promise<Guest> {
    const missing = Object.entries(PACKAGES).flatMap(([name, file]) =>
      existsSync(file) ? [] : name,
    );
    if (missing.length > 0)
      throw new Problem(`the PIM lab needs ${missing.join(', ')}; run scripts/set-up test`);
    const sandbox = await Sandbox.open();
    try {
      await sandbox.spawn(['mkfifo', 'orders', 'notices']).result();
      // Opened both ways, a named pipe doesn't wait for its other end.
      const pipe = (name: string, readable: boolean): Socket =>
        new Socket({ fd: openSync(sandbox.outsidePath(name), constants.O_RDWR), readable });
      const guest = new Guest(sandbox, pipe('orders', false), pipe('notices', true));
      await guest.start();
      return guest;
    } catch (error) {
      await sandbox.close();
      throw error;
    }
  }

  close(): Promise<void> {
    return this.sandbox.close();
  }

  protected send(order: Order): void {
    if (this.isRunning) this.orders.write(`${JSON.stringify(order)}\n`);
  }

  private async start(): Promise<void> {
    const lines = createInterface({ input: this.notices });
    lines.on('line', (line) => this.receive(JSON.parse(line) as Notice));
    const script = 'exec linux.uml "$@" 3<orders 4>notices';
    const kernel = this.sandbox.spawn(['sh', '-c', script, 'sh', ...KERNEL_OPTIONS]);
    const ended = kernel.ended().then(() => {
      this.isRunning = false;
      this.orders.destroy();
      this.notices.destroy();
      this.endAll();
    });
    const signal = AbortSignal.timeout(BOOT_PATIENCE_MS);
    const ready = once(lines, 'line', { signal }).catch(() => undefined);
    if (await Promise.race([ready, ended])) return;
    const log = `${kernel.stdout}${kernel.stderr}`.trim().slice(-2000);
    throw new Problem(
      `user-mode Linux did not start; it must be allowed to use ptrace. It said: ${log}`,
    );
  }
}
