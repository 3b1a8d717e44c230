/** The first process of the guest. It prepares the kernel, and is then the guest's warden. */
import { execFileSync } from 'node:child_process';
import { openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { ReadStream } from 'node:tty';
import { obey } from '../lab/orders.ts';
import { type Notice, type Order, SCRATCH } from '../lab/warden-protocol.ts';

/** The guest's second console, whose other end the host holds. */
const LINE = '/dev/tty1';

/** The host's files are read-only, and modprobe looks for modules only under lib/modules. */
const PREPARE = `
mkdir -p ${SCRATCH}
mount -t proc proc /proc
mount -t sysfs sysfs /sys
for folder in ${SCRATCH} /run /var/tmp; do mount -t tmpfs lab $folder; done
mkdir /run/lib
ln -s /usr/lib/uml/modules /run/lib/modules
modprobe -d /run -a veth bridge nf_tables nft_numgen
stty -F ${LINE} raw -echo
`;

if (process.pid !== 1) throw new Error('this runs only as the first process of a guest');
process.env.PATH = '/usr/sbin:/usr/bin:/sbin:/bin';
process.env.HOME = SCRATCH;
const input = new ReadStream(openSync(LINE, 'r'));
const output = openSync(LINE, 'w');
execFileSync('sh', ['-ec', PREPARE], { stdio: 'inherit' });

function tell(notice: Notice): void {
  const line = Buffer.from(`${JSON.stringify(notice)}\n`);
  for (let at = 0; at < line.length;) at += writeSync(output, line, at);
}

createInterface({ input }).on('line', (line) => obey(JSON.parse(line) as Order, tell));
tell({ type: 'ready' });
