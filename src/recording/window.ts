import { closeSync, createReadStream, openSync, readSync, statSync } from 'node:fs';
import { pipeline, type Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { codeOf, messageOf, Problem } from '../system/problem.ts';

export const STANDARD_INPUT = '-';

const CHUNK_BYTES = 1024 * 1024;
/** What is read straight into the window is still in the cache when it is decoded. */
const DIRECT_BYTES = 256 * 1024;
const GZIP_MAGIC = 0x1f8b;

/** The file breaks its format at this point. What came before it is sound. */
export class Corruption extends Error {}

export function openInput(path: string): Readable {
  return path === STANDARD_INPUT
    ? process.stdin
    : createReadStream(path, { highWaterMark: CHUNK_BYTES });
}

export function readProblem(error: unknown, label: string): Problem {
  const reasons: Record<string, string> = {
    ENOENT: 'it does not exist; check its name',
    EISDIR: 'it is a folder; give the capture files in it',
    EACCES: 'this user may not read it; change its permissions, or use sudo',
  };
  return new Problem(`cannot read ${label}: ${reasons[codeOf(error) ?? ''] ?? messageOf(error)}`);
}

/** The part of a file that is being read: `view[at, end)`. A gzip file is unpacked on the way. */
export class Window {
  view = new DataView(new ArrayBuffer(2 * DIRECT_BYTES));
  at = 0;
  end = 0;
  /** Of the file as it is stored. */
  bytesRead = 0;

  /** A plain file on disk is read directly, and anything else as a stream. */
  private source: { fd: number } | { input: Readable; chunks: AsyncGenerator<Buffer> } | undefined;
  private slid = 0;

  constructor(
    path: string,
    private readonly label: string,
  ) {
    const fd = openPlain(path);
    if (fd !== undefined) {
      this.source = { fd };
    } else {
      const input = openInput(path);
      this.source = { input, chunks: this.unpacked(input) };
    }
  }

  get left(): number {
    return this.end - this.at;
  }

  /** Of `at`, in the unpacked file. */
  get position(): number {
    return this.slid + this.at;
  }

  /** Reads on until so many bytes are left. Returns false if the file ends first. */
  async fill(bytes: number): Promise<boolean> {
    const { source } = this;
    while (source && this.left < bytes) {
      const added = 'fd' in source ? this.read(source.fd) : this.append(await source.chunks.next());
      if (!added) break;
    }
    return this.left >= bytes;
  }

  close(): void {
    const { source } = this;
    this.source = undefined;
    if (source && 'fd' in source) closeSync(source.fd);
    else source?.input.destroy();
  }

  private read(fd: number): boolean {
    this.makeRoom(DIRECT_BYTES);
    try {
      const bytes = readSync(fd, this.view, this.end, DIRECT_BYTES, this.bytesRead);
      this.end += bytes;
      this.bytesRead += bytes;
      return bytes > 0;
    } catch (error) {
      throw readProblem(error, this.label);
    }
  }

  private append(chunk: IteratorResult<Buffer>): boolean {
    if (chunk.done) return false;
    this.makeRoom(chunk.value.length);
    new Uint8Array(this.view.buffer).set(chunk.value, this.end);
    this.end += chunk.value.length;
    return true;
  }

  private makeRoom(bytes: number): void {
    if (this.end + bytes <= this.view.byteLength) return;
    const kept = new Uint8Array(this.view.buffer, this.at, this.left);
    const needed = kept.length + bytes;
    if (needed > this.view.byteLength) this.view = new DataView(new ArrayBuffer(2 * needed));
    new Uint8Array(this.view.buffer).set(kept);
    this.slid += this.at;
    this.end = kept.length;
    this.at = 0;
  }

  private async *unpacked(input: Readable): AsyncGenerator<Buffer> {
    const stored = this.stored(input);
    let head = Buffer.alloc(0);
    while (head.length < 2) {
      const chunk = await stored.next();
      if (chunk.done) break;
      head = Buffer.concat([head, chunk.value]);
    }
    const whole = (async function* (): AsyncGenerator<Buffer> {
      yield head;
      yield* stored;
    })();
    if (head.length < 2 || head.readUInt16BE() !== GZIP_MAGIC) {
      yield* whole;
      return;
    }
    // With this flush, a file that was cut off yields all that it holds.
    const gunzip = createGunzip({
      chunkSize: CHUNK_BYTES / 4,
      finishFlush: constants.Z_SYNC_FLUSH,
    });
    try {
      yield* pipeline(whole, gunzip, () => undefined);
    } catch (error) {
      throw error instanceof Problem
        ? error
        : new Corruption(`its gzip data is damaged (${messageOf(error)})`);
    }
  }

  private async *stored(input: Readable): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of input as AsyncIterable<Buffer>) {
        this.bytesRead += chunk.length;
        yield chunk;
      }
    } catch (error) {
      throw readProblem(error, this.label);
    }
  }
}

/** None for a pipe or a gzip file, and for one that can't be read, which its stream will say. */
function openPlain(path: string): number | undefined {
  let fd: number | undefined;
  try {
    if (path === STANDARD_INPUT || !statSync(path).isFile()) return undefined;
    fd = openSync(path, 'r');
    const magic = Buffer.alloc(2);
    readSync(fd, magic, 0, magic.length, 0);
    if (magic.readUInt16BE() !== GZIP_MAGIC) return fd;
  } catch {
    // The stream meets the same error.
  }
  if (fd !== undefined) closeSync(fd);
  return undefined;
}
