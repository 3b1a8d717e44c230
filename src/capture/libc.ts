/** The few Linux system calls that Node.js doesn't offer. */
import { getSystemErrorName } from 'node:util';
import koffi from 'koffi';

type Call<Arguments extends unknown[], Result = number> = (...values: Arguments) => Result;

interface Calls {
  socket: Call<[number, number, number]>;
  close: Call<[number]>;
  bind: Call<[number, Buffer, number]>;
  getsockname: Call<[number, Buffer, Uint32Array]>;
  sendto: Call<[number, Buffer, number, number, Buffer | null, number]>;
  recv: Call<[number, Buffer, number, number]>;
  recvmsg: Call<[number, Buffer, number]>;
  setsockopt: Call<[number, number, number, Buffer, number]>;
  getsockopt: Call<[number, number, number, Buffer, Uint32Array]>;
  ioctl: Call<[number, number, Buffer]>;
  mmap: Call<[null, number, number, number, number, number], bigint>;
  munmap: Call<[bigint, number]>;
  prctl: Call<[number, number]>;
  clock_gettime: Call<[number, Buffer]>;
}

const PROTOTYPES: Record<keyof Calls, string> = {
  socket: 'int socket(int, int, int)',
  close: 'int close(int)',
  bind: 'int bind(int, const void *, uint32_t)',
  getsockname: 'int getsockname(int, void *, void *)',
  sendto: 'long sendto(int, const void *, size_t, int, const void *, uint32_t)',
  recv: 'long recv(int, void *, size_t, int)',
  recvmsg: 'long recvmsg(int, void *, int)',
  setsockopt: 'int setsockopt(int, int, int, const void *, uint32_t)',
  getsockopt: 'int getsockopt(int, int, int, void *, void *)',
  ioctl: 'int ioctl(int, unsigned long, void *)',
  mmap: 'void *mmap(void *, size_t, int, int, int, long)',
  munmap: 'int munmap(void *, size_t)',
  prctl: 'int prctl(int, unsigned long)',
  clock_gettime: 'int clock_gettime(int, void *)',
};

export const SOCK_CLOEXEC = 0x80000;
export const SOCK_NONBLOCK = 0x800;

let calls: Calls | undefined;

/** Bound on first use, from the C library that Node.js itself runs on. */
export function libc(): Calls {
  if (!calls) {
    const library = koffi.load(null);
    const entries = Object.entries(PROTOTYPES).map(([name, type]) => [name, library.func(type)]);
    calls = Object.fromEntries(entries) as Calls;
  }
  return calls;
}

/** Passes a call's result on, or throws its errno as Node.js would. */
export function must(call: string, result: number): number {
  if (result >= 0) return result;
  const code = getSystemErrorName(-koffi.errno());
  throw Object.assign(new Error(`${call}: ${code}`), { code });
}

/** 32-bit integers in the machine's byte order, as the kernel's structures have them. */
export function int32s(...values: number[]): Buffer {
  return Buffer.from(Int32Array.from(values).buffer);
}

export function readOption(fd: number, level: number, option: number, words: number): Uint32Array {
  const values = new Uint32Array(words);
  const length = Uint32Array.of(values.byteLength);
  must('getsockopt', libc().getsockopt(fd, level, option, Buffer.from(values.buffer), length));
  return values;
}

const SOL_SOCKET = 1;
const SO_MEMINFO = 55;
const SK_MEMINFO_DROPS = 8;

/** The packets that a socket's buffer has had no room for. */
export function socketDrops(fd: number): number {
  return readOption(fd, SOL_SOCKET, SO_MEMINFO, SK_MEMINFO_DROPS + 1)[SK_MEMINFO_DROPS] ?? 0;
}
