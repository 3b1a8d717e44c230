import { setFlagsFromString } from 'node:v8';
import koffi from 'koffi';

/** On a host with the memory for it, V8 lets its heap grow to several times what is in use. */
const HEAP_FLAGS = ['--heap-growing-percent=10', '--semi-space-growth-factor=1'];
/** With these, V8 compiles the whole way of a packet as one piece. It pays for a process that runs for long. */
const INLINING_FLAGS = [
  '--max-inlined-bytecode-size=1000',
  '--max-inlined-bytecode-size-cumulative=5000',
  '--max-inlined-bytecode-size-absolute=10000',
];
/**
 * Without this, Node.js 20 spends more on compiling the code that runs a few times a tick than it saves.
 * Node.js 24 has no such flag, and a cheaper compiler for that code.
 */
const PATIENCE_FLAGS = process.versions.node.startsWith('20.')
  ? ['--interrupt-budget=1000000']
  : [];
/** glibc gives blocks of this size back when they are freed. Unless it is set, it creeps up to 32 MiB. */
const M_MMAP_THRESHOLD = -3;
const LARGE_BLOCK_BYTES = 512 * 1024;
/** Smaller blocks, such as the ledgers of flows that have ended, it gives back only when asked. */
const TRIM_MS = 60_000;

/** Has this process keep little more memory than it uses, and spend less time on a packet. */
export function beFrugal(): void {
  for (const flag of [...HEAP_FLAGS, ...INLINING_FLAGS, ...PATIENCE_FLAGS])
    setFlagsFromString(flag);
  try {
    const libc = koffi.load(null);
    libc.func('int mallopt(int, int)')(M_MMAP_THRESHOLD, LARGE_BLOCK_BYTES);
    const trim = libc.func('int malloc_trim(size_t)');
    setInterval(() => void trim(0), TRIM_MS).unref();
  } catch {
    // Other C libraries have no such call.
  }
}
