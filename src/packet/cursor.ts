import { addressIn } from './address.ts';

class Unreadable extends Error {}

/** Reads the fields of a control message in turn, most significant byte first. */
export class Cursor {
  private at = 0;

  private constructor(private readonly bytes: Buffer) {}

  /** What `read` makes of the bytes, or nothing if they end too soon or make no sense. */
  static parse<T>(bytes: Buffer, read: (cursor: Cursor) => T): T | undefined {
    try {
      return read(new Cursor(bytes));
    } catch (error) {
      if (error instanceof Unreadable) return undefined;
      throw error;
    }
  }

  get left(): number {
    return this.bytes.length - this.at;
  }

  require(isSound: boolean): void {
    if (!isSound) throw new Unreadable();
  }

  take(length: number): Buffer {
    this.require(length <= this.left);
    return this.bytes.subarray(this.at, (this.at += length));
  }

  /** A cursor for the next bytes alone. */
  part(length: number): Cursor {
    return new Cursor(this.take(length));
  }

  uint(length: 1 | 2 | 4): number {
    return this.take(length).readUIntBE(0, length);
  }

  address(family: 4 | 6): string {
    return addressIn(this.take(family === 4 ? 4 : 16));
  }

  /** Reads item by item, so a count that the bytes can't back allocates nothing. */
  list<T>(count: number, read: () => T): T[] {
    const items: T[] = [];
    while (items.length < count) items.push(read());
    return items;
  }
}
