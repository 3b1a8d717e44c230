/**
 * The first process inside a sandbox, which starts all the others. It ends when its owner does,
 * however that happens. The kernel then ends the rest and frees their namespaces.
 */
import { execFileSync } from 'node:child_process';
import { obey } from './orders.ts';
import { type Notice, type Order, SCRATCH } from './warden-protocol.ts';

function tell(notice: Notice): void {
  process.send?.(notice, undefined, undefined, () => undefined);
}

if (process.pid !== 1) throw new Error('the warden runs only as the first process of a sandbox');
execFileSync('mount', ['-t', 'tmpfs', '-o', 'mode=700', 'lab', SCRATCH]);
process.on('disconnect', () => process.exit());
process.on('message', (order: Order) => obey(order, tell));
tell({ type: 'ready' });
