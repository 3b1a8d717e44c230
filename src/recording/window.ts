import { createReadStream } from 'node:fs';
import { pipeline, type Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { codeOf, messageOf, Problem } from '../system/problem.ts';

export const STANDARD_INPUT = '-';

const CHUNK_BYTES = 1024 * 1024;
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
  view = new DataView(new ArrayBuffer(2 * CHUNK_BYTES));
  at = 0;
  end = 0;
  /** Of the file as it is stored. */
  bytesRead = 0;

  private readonly chunks: AsyncGenerator<Buffer>;
  private slid = 0;

  constructor(
    private readonly input: Readable,
    private readonly label: string,
  ) {
    this.chunks = this.unpacked();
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
    while (this.left < bytes) {
      const chunk = await this.chunks.next();
      if (chunk.done) return false;
      this.append(chunk.value);
    }
    return true;
  }

  close(): void {
    this.input.destroy();
  }

  private append(chunk: Buffer): void {
    if (this.end + chunk.length > this.view.byteLength) {
      const kept = new Uint8Array(this.view.buffer, this.at, this.left);
      const needed = kept.length + chunk.length;
      if (needed > this.view.byteLength) this.view = new DataView(new ArrayBuffer(2 * needed));
      new Uint8Array(this.view.buffer).set(kept);
      this.slid += this.at;
      this.end = kept.length;
      this.at = 0;
    }
    new Uint8Array(this.view.buffer).set(chunk, this.end);
    this.end += chunk.length;
  }

  private async *unpacked(): AsyncGenerator<Buffer> {
    const stored = this.stored();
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

  private async *stored(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of this.input as AsyncIterable<Buffer>) {
        this.bytesRead += chunk.length;
        yield chunk;
      }
    } catch (error) {
      throw readProblem(error, this.label);
    }
  }
}
